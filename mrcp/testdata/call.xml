<?xml version="1.0"?>
<scenario name="Discover, set up and end an MRCPv2 session">
  <send retrans="500"><![CDATA[
    OPTIONS sip:mrcp@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:sipp@[local_ip]>;tag=[pid]
    To: <sip:mrcp@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 1 OPTIONS
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <recv response="200">
    <action><ereg regexp="a=resource:speechrecog" search_in="body" check_it="true" assign_to="found"/></action>
  </recv>
  <send retrans="500"><![CDATA[
    INVITE sip:mrcp@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:sipp@[local_ip]>;tag=[pid]
    To: <sip:mrcp@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 2 INVITE
    Contact: <sip:sipp@[local_ip]:[local_port]>
    Max-Forwards: 70
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=sipp 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=application 9 TCP/MRCPv2 1
    a=setup:active
    a=connection:new
    a=resource:speechsynth
    a=cmid:1
    m=audio [media_port] RTP/AVP 8
    a=recvonly
    a=mid:1
  ]]></send>
  <recv response="200">
    <action>
      <ereg regexp="a=channel:[0-9a-f]+@speechsynth" search_in="body" check_it="true" assign_to="found"/>
      <ereg regexp="m=audio [1-9][0-9]* RTP/AVP 8" search_in="body" check_it="true" assign_to="found"/>
      <ereg regexp="a=sendonly" search_in="body" check_it="true" assign_to="found"/>
    </action>
  </recv>
  <send><![CDATA[
    ACK sip:mrcp@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:sipp@[local_ip]>;tag=[pid]
    To: <sip:mrcp@[remote_ip]>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 ACK
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <send retrans="500"><![CDATA[
    BYE sip:mrcp@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:sipp@[local_ip]>;tag=[pid]
    To: <sip:mrcp@[remote_ip]>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 3 BYE
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
