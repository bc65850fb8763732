<?xml version="1.0"?>
<!-- A made-up small reactor. Its three safety systems share their power and cooling water. -->
<opsa-mef>
  <define-initiating-event name="trip" event-tree="transient"/>
  <define-initiating-event name="grid-loss" event-tree="on-diesels"/>

  <define-event-tree name="transient">
    <define-functional-event name="feed"/>
    <define-functional-event name="bleed"/>
    <define-functional-event name="recirculation"/>
    <define-sequence name="safe"/>
    <define-sequence name="late-damage"/>
    <define-sequence name="early-damage"/>
    <define-branch name="long-term">
      <fork functional-event="recirculation">
        <path state="works">
          <collect-formula><not><gate name="no-recirculation"/></not></collect-formula>
          <sequence name="safe"/>
        </path>
        <path state="fails">
          <collect-formula><gate name="no-recirculation"/></collect-formula>
          <sequence name="late-damage"/>
        </path>
      </fork>
    </define-branch>
    <initial-state>
      <fork functional-event="feed">
        <path state="works">
          <collect-formula><not><gate name="no-feed"/></not></collect-formula>
          <sequence name="safe"/>
        </path>
        <path state="fails">
          <collect-formula><gate name="no-feed"/></collect-formula>
          <fork functional-event="bleed">
            <path state="works">
              <collect-formula><not><gate name="no-bleed"/></not></collect-formula>
              <branch name="long-term"/>
            </path>
            <path state="fails">
              <collect-formula><gate name="no-bleed"/></collect-formula>
              <sequence name="early-damage"/>
            </path>
          </fork>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>

  <!-- The same questions, with the grid gone. -->
  <define-event-tree name="on-diesels">
    <define-sequence name="go-on"><event-tree name="transient"/></define-sequence>
    <initial-state>
      <set-house-event name="grid-lost"><constant value="true"/></set-house-event>
      <sequence name="go-on"/>
    </initial-state>
  </define-event-tree>

  <define-fault-tree name="systems">
    <define-gate name="no-feed">
      <and>
        <or><basic-event name="steam-pump"/><house-event name="steam-pump-out"/></or>
        <or><basic-event name="motor-pump"/><gate name="no-power"/><gate name="no-water"/></or>
      </and>
    </define-gate>
    <define-gate name="no-bleed">
      <or><basic-event name="operator"/><basic-event name="valve"/><gate name="no-power"/></or>
    </define-gate>
    <define-gate name="no-recirculation">
      <or><basic-event name="sump"/><gate name="no-power"/><gate name="no-water"/></or>
    </define-gate>
    <define-gate name="no-water">
      <basic-event name="intake"/>
    </define-gate>
    <define-gate name="no-power">
      <and>
        <house-event name="grid-lost"/>
        <or>
          <gate name="no-water"/>
          <and><basic-event name="diesel-a"/><basic-event name="diesel-b"/></and>
        </or>
      </and>
    </define-gate>
  </define-fault-tree>

  <model-data>
    <define-house-event name="grid-lost"><constant value="false"/></define-house-event>
    <define-house-event name="steam-pump-out"><constant value="false"/></define-house-event>
    <define-parameter name="diesel-rate" unit="hours-1">
      <lognormal-deviate><float value="1e-3"/><float value="3"/><float value="0.95"/></lognormal-deviate>
    </define-parameter>
    <define-parameter name="human-error">
      <lognormal-deviate><float value="0.01"/><float value="5"/><float value="0.95"/></lognormal-deviate>
    </define-parameter>
    <define-basic-event name="diesel-a">
      <exponential><parameter name="diesel-rate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="diesel-b">
      <exponential><parameter name="diesel-rate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="operator"><parameter name="human-error"/></define-basic-event>
    <define-basic-event name="steam-pump"><float value="0.03"/></define-basic-event>
    <define-basic-event name="motor-pump"><float value="0.004"/></define-basic-event>
    <define-basic-event name="valve"><float value="0.002"/></define-basic-event>
    <define-basic-event name="sump"><float value="0.001"/></define-basic-event>
    <define-basic-event name="intake"><float value="2e-5"/></define-basic-event>
  </model-data>
</opsa-mef>
