<?xml version="1.0" encoding="UTF-8"?>
<!-- An invented auxiliary feedwater system: two motor pumps on one bus, and a turbine pump. -->
<opsa-mef>
  <define-fault-tree name="feedwater">
    <define-gate name="no-feedwater">
      <or>
        <basic-event name="tank"/>
        <and>
          <gate name="no-motor-train"/>
          <gate name="no-turbine-train"/>
        </and>
      </or>
    </define-gate>
    <define-gate name="no-motor-train">
      <or>
        <basic-event name="bus"/>
        <and>
          <or><basic-event name="pump-a"/><basic-event name="valve-a"/></or>
          <or><basic-event name="pump-b"/><basic-event name="valve-b"/></or>
        </and>
      </or>
    </define-gate>
    <define-gate name="no-turbine-train">
      <or><basic-event name="turbine"/><basic-event name="operator"/></or>
    </define-gate>

    <define-CCF-group name="pumps" model="beta-factor">
      <members><basic-event name="pump-a"/><basic-event name="pump-b"/></members>
      <distribution>
        <exponential><parameter name="pump-rate"/><system-mission-time/></exponential>
      </distribution>
      <factor level="2"><float value="0.1"/></factor>
    </define-CCF-group>
  </define-fault-tree>

  <model-data>
    <define-parameter name="pump-rate" unit="hours-1">
      <lognormal-deviate><float value="3e-6"/><float value="3"/><float value="0.95"/></lognormal-deviate>
    </define-parameter>
    <!-- Both valves share this parameter, so a trial gives them the same value. -->
    <define-parameter name="valve-sticks">
      <lognormal-deviate><float value="2e-3"/><float value="5"/><float value="0.95"/></lognormal-deviate>
    </define-parameter>

    <define-basic-event name="valve-a"><parameter name="valve-sticks"/></define-basic-event>
    <define-basic-event name="valve-b"><parameter name="valve-sticks"/></define-basic-event>
    <define-basic-event name="tank"><float value="1e-6"/></define-basic-event>
    <define-basic-event name="bus"><float value="5e-4"/></define-basic-event>
    <define-basic-event name="turbine">
      <label>Tested every 720 hours</label>
      <periodic-test>
        <float value="4e-5"/><float value="720"/><float value="0"/><system-mission-time/>
      </periodic-test>
    </define-basic-event>
    <define-basic-event name="operator">
      <uniform-deviate><float value="0.005"/><float value="0.02"/></uniform-deviate>
    </define-basic-event>
  </model-data>
</opsa-mef>
