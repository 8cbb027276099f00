package subprocess

import "golang.org/x/sys/windows"

// lowerPriority lowers the priority of a process, if the system allows it.
func lowerPriority(pid int) {
	if process, err := windows.OpenProcess(windows.PROCESS_SET_INFORMATION, false, uint32(pid)); err == nil {
		_ = windows.SetPriorityClass(process, windows.BELOW_NORMAL_PRIORITY_CLASS)
		_ = windows.CloseHandle(process)
	}
}
