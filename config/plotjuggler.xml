<?xml version="1.0" encoding="UTF-8"?>
<!-- A PlotJuggler 3 layout for a bag or a live graph under the namespace /cbf_acc. -->
<root>
 <tabbed_widget name="Main Window" parent="main_window">
  <Tab tab_name="cbf_acc" containers="1">
   <Container>
    <DockSplitter orientation="-" count="6" sizes="0.2;0.15;0.2;0.2;0.15;0.1">
     <DockArea name="Gap and h [m]">
      <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
       <range left="0" right="30" bottom="-5" top="60"/>
       <limitY/>
       <curve name="/cbf_acc/command/gap" color="#0072b2"/>
       <curve name="/cbf_acc/command/h" color="#d55e00"/>
      </plot>
     </DockArea>
     <DockArea name="Guard's margin [m]">
      <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
       <range left="0" right="30" bottom="-2" top="10"/>
       <limitY/>
       <curve name="/cbf_acc/command/guard_margin" color="#0072b2"/>
      </plot>
     </DockArea>
     <DockArea name="Speed [m/s]">
      <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
       <range left="0" right="30" bottom="0" top="25"/>
       <limitY/>
       <curve name="/cbf_acc/ego/speed" color="#0072b2"/>
       <curve name="/cbf_acc/command/lead_speed" color="#d55e00"/>
      </plot>
     </DockArea>
     <DockArea name="Acceleration [m/s^2]">
      <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
       <range left="0" right="30" bottom="-8.5" top="2.5"/>
       <limitY/>
       <curve name="/cbf_acc/command/accel" color="#0072b2"/>
       <curve name="/cbf_acc/command/nominal" color="#d55e00"/>
      </plot>
     </DockArea>
     <DockArea name="Torque [N m]">
      <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
       <range left="0" right="30" bottom="0" top="3000"/>
       <limitY/>
       <curve name="/cbf_acc/ego/torque_request" color="#0072b2"/>
       <curve name="/cbf_acc/ego/engine_torque" color="#d55e00"/>
      </plot>
     </DockArea>
     <DockArea name="State">
      <plot mode="TimeSeries" style="Lines" flip_x="false" flip_y="false">
       <range left="0" right="30" bottom="-0.1" top="1.1"/>
       <limitY/>
       <curve name="/cbf_acc/ego/applied" color="#0072b2"/>
       <curve name="/cbf_acc/command/fault" color="#d55e00"/>
       <curve name="/cbf_acc/command/claim_holds" color="#009e73"/>
      </plot>
     </DockArea>
    </DockSplitter>
   </Container>
  </Tab>
  <currentTabIndex index="0"/>
 </tabbed_widget>
 <use_relative_time_offset enabled="1"/>
</root>
