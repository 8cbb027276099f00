<?xml version="1.0"?>
<scenario name="Accept an MRCPv2 session">
  <recv request="INVITE">
    <action>
      <ereg regexp="m=application 9 TCP/MRCPv2 1" search_in="body" check_it="true" assign_to="found"/>
      <ereg regexp="a=resource:speechsynth" search_in="body" check_it="true" assign_to="found"/>
    </action>
  </recv>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=sipp 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=application [control] TCP/MRCPv2 1
    a=setup:passive
    a=connection:new
    a=channel:1@speechsynth
    a=cmid:1
    m=audio [media_port] RTP/AVP 0
    a=sendonly
    a=mid:1
  ]]></send>
  <recv request="ACK"/>
  <recv request="BYE"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
</scenario>
