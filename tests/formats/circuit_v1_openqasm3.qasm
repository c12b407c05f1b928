OPENQASM 3.0;
include "stdgates.inc";
// prepcirq circuit, format 1
// q[0] = GridQubit(4, 5)
// q[1] = GridQubit(4, 2)
// q[2] = GridQubit(4, 4)
// q[3] = GridQubit(4, 3)
gate syc a,b { rx(pi/2) a; rx(pi/2) b; cx a,b; rx(pi/2) a; rz(pi/2) b; cx a,b; rx(-pi/2) a; rx(-pi/2) b; cp(-pi/6) a,b; }
qubit[4] q;
bit[3] state;
bit[1] herald;
// moment
u3(0.8605556614246863,-5.901417474401798,4.4549447368054205) q[1];
u3(-3.03774645687452,2.990958415932699,-1.022623451812913) q[3];
// moment
syc q[1],q[3];
// moment
u3(0.6700123395200415,0.1452769986293859,1.2966924213935167) q[3];
u3(2.733640660702316,-2.710616065875043,4.695182476351906) q[2];
u3(2.245637299378165,-3.0583968603698293,0.12782860007250343) q[0];
// moment
syc q[2],q[3];
// moment
u3(-2.0379158390962826,0.9716326718780565,1.3102877969080668) q[2];
// moment
syc q[2],q[0];
// moment
rz(3.1415926535897935e-05) q[1];
rz(0.9424777960769379) q[3];
// moment
herald[0] = measure q[3];
state[0] = measure q[0];
state[1] = measure q[1];
state[2] = measure q[2];
