package subprocess

import "golang.org/x/sys/windows"

// lowerPriority lowers the priority of a process, if the system allows it.
func lowerPriority(pid int) {
	if process, err := windows.OpenProcess(windows.PROCESS_SET_INFORMATION, false, uint32(pid)); err == nil {
		_ = windows.SetPriorityClass(process, windows.BELOW_NORMAL_PRIORITY_CLASS)
		_ = windows.CloseHandle(process)
	}
}

var setThreadPriority = windows.NewLazySystemDLL("kernel32.dll").NewProc("SetThreadPriority")

// LowerThreadPriority is Options.Background for the calling thread alone.
func LowerThreadPriority() {
	const belowNormal = ^uintptr(0) // THREAD_PRIORITY_BELOW_NORMAL is -1
	_, _, _ = setThreadPriority.Call(uintptr(windows.CurrentThread()), belowNormal)
}
