/**:
  ros__parameters:

    # Timing and limits of the command.
    control:
      # Time between commands [0.0005 to 0.1 s]
      period: 0.02
      # Time for which every command is valid. Once a command has expired, the bridge brakes fully [0.001 to 0.1 s]
      hold_max: 0.05
      # Hardest braking ever commanded [-15 to -1 m/s^2]
      accel_min: -8.0
      # Largest acceleration ever commanded [0.1 to 10 m/s^2]
      accel_max: 2.0
      # Mildest braking on bad or stale input; a bound may ask for more [-15 to -0.5 m/s^2]
      fault_accel: -2.5
      # Age at which the leader's report is stale [0.15 to 5 s]
      lead_timeout: 1.0
      # Age at which the planner's command is stale [0.05 to 2 s]
      nominal_timeout: 0.25
      # Age at which the truck's speed is stale [0.05 to 0.5 s]
      speed_timeout: 0.3
      # Longest validity of a command that has room in hand [0 to 0.5 s]
      hold_limit: 0.25

    # The connected cruise controller: A (V(gap) - v) + B (min(lead speed, v_max) - v).
    ccc:
      # Gain on the range policy's speed [0.01 to 5 1/s]
      A: 0.4
      # Gain on the leader's speed [0 to 5 1/s]
      B: 0.5
      # Slope of the range policy, one over the time headway [0.05 to 5 1/s]
      kappa: 0.8
      # Gap at which the range policy asks for rest [0.5 to 50 m]
      D_st: 5.0
      # Highest speed asked for [0.5 to 50 m/s]
      v_max: 20.0

    # The barrier filter: h = gap - (c0 + c1 v + c2 vL + c3 v^2 + c4 v vL + c5 vL^2).
    filter:
      # Which barrier bound applies [none | cbf | issf]
      mode: "issf"
      # Apply the stop guard as well; the strictest bound wins
      guard: true
      # Rate at which h may decay [0.001 to 10 1/s]
      alpha: 0.1
      # ISSf robustness at h = 0; smaller is more cautious [0.001 to 10000 s^3/m]
      eps0: 0.5
      # How fast the ISSf caution fades as h grows [0 to 20 1/m]
      lambda: 0.4
      # Disturbance bound behind h*; no command depends on it [0 to 20 m/s^2]
      delta: 4.5
      # Safe gap at rest [0 to 50 m]
      c0: 2.0
      # Safe gap's term in v [0.01 to 10 s]
      c1: 1.1
      # Safe gap's term in vL [-10 to 10 s]
      c2: 0.6
      # Safe gap's term in v^2 [-1 to 1 s^2/m]
      c3: 0.03
      # Safe gap's term in v vL [-1 to 1 s^2/m]
      c4: -0.03
      # Safe gap's term in vL^2 [-1 to 1 s^2/m]
      c5: -0.03
      # Largest acceleration believed of a leader [0.5 to 20 m/s^2]
      lead_accel_max: 5.0

    # What the stop guard may assume. The defaults describe a bobtail tractor.
    envelope:
      # Shortest time from computing a command to a response [0 to 2 s]
      delay_min: 0.4
      # Longest such time, the graph's latency included [0 to 2 s]
      delay_max: 0.6
      # Shortest time constant of the response [0 to 2 s]
      lag_min: 0.15
      # Longest time constant of the response [0 to 2 s]
      lag_max: 0.3
      # Least acceleration achieved per unit commanded [0.1 to 2]
      gain_min: 0.85
      # Most acceleration achieved per unit commanded [0.1 to 2]
      gain_max: 1.1
      # Deceleration the brakes can always reach [0.5 to 15 m/s^2]
      brake_min: 6.0
      # Largest uncommanded acceleration, grade included [0 to 3 m/s^2]
      bias_max: 0.2
      # Hardest the leader can brake [0.5 to 20 m/s^2]
      lead_brake_max: 10.0
      # Largest error of a reported gap [0 to 20 m]
      gap_error: 0.3
      # Least error assumed of any speed; see those below [0 to 2 m/s]
      speed_error: 0.05
      # The gap that is never undercut [0 to 20 m]
      standstill_gap: 1.0
      # Downhill allowed for on top of bias_max; with its 0.2, 4.5 % in all [0 to 0.2 rad]
      grade_error: 0.025
      # Largest error of the leader's speed [0 to 2 m/s]
      lead_speed_error: 0.25
      # Largest error of the truck's GNSS speed [0 to 2 m/s]
      ground_speed_error: 0.2
      # Largest scatter of the wheel speed [0 to 2 m/s]
      wheel_speed_error: 0.25
      # Largest share by which the tyres' size is wrong [0 to 0.2]
      wheel_scale_error: 0.02
      # Share by which the wheels read low at brake_min [0 to 0.5]
      wheel_slip_max: 0.15
      # Speed under which the wheels may read zero [0 to 3 m/s]
      wheel_blind_speed: 1.2

    # How the stop guard shapes the ride. Its claim does not depend on these.
    guard:
      # Age that reports reach on a link without losses [0 to 2 s]
      report_age: 0.19
      # Margin kept in hand in steady driving [0 to 20 m]
      reserve: 0.1
      # Rate at which the margin may decay to the reserve [0.05 to 2 1/s]
      rate: 0.4
      # Firm braking: for a gap that is short but not closing, or a long silence [-8 to -0.5 m/s^2]
      recovery_accel: -3.0
      # Time over which CCC and barrier are shown a cut-in's true gap; 0: at once [0 to 10 s]
      easing_time: 4.0
      # Silence, beyond report_age, for which room is always kept [0 to 2 s]
      ride_through: 0.3
      # Braking that approaches a distant vehicle, or sheds speed above the set one [-8 to -0.2 m/s^2]
      gentle_accel: -1.2

    # The feed-forward map from acceleration to torque. The defaults describe a bobtail tractor.
    truck:
      # Mass, with any trailer [1000 to 80000 kg]
      mass: 9000.0
      # Inertia of rotating parts at the axle [0 to 2000 kg m^2]
      rotating_inertia: 40.0
      # Rolling radius of the driven wheels [0.2 to 1 m]
      wheel_radius: 0.5
      # Air drag constant k in k v^2 [0 to 20 kg/m]
      drag: 3.85
      # Rolling resistance coefficient [0 to 0.05]
      rolling_resistance: 0.006
      # Ratio of the final drive; the gearbox reports its own [1 to 20]
      axle_ratio: 3.55
      # Torque the engine spends on itself [0 to 1000 N m]
      engine_friction: 120.0
      # The engine's 100 %, until EC1 reports it; 0: wait for EC1 [0 to 10000 N m]
      reference_torque: 0.0
      # Slope assumed unless one is measured, positive uphill [-0.2 to 0.2 rad]
      grade: 0.0
      # CSV file that replaces the map from acceleration to torque
      accel_table: ""
      # CSV file that corrects the demand sent to the brakes
      brake_table: ""
      # Brake demand at rest on level road [-8 to -0.5 m/s^2]
      hold_accel: -1.5
      # Command that ends the hold at rest [0.01 to 1 m/s^2]
      start_accel: 0.1
      # Learn the slope and the error of the mass while driving; needs filter.guard
      adapt: true

    # The J1939 bus.
    can:
      # python-can interface
      interface: "socketcan"
      # Channel of that interface
      channel: "can0"
      # Bit rate, where the interface sets it [10000 to 1e+06 bit/s]
      bitrate: 250000
      # Compute and record, but never transmit
      shadow: false
      # DBC file that replaces the shipped j1939.dbc
      dbc: ""
      # Our source address; engine and brakes must accept it [0 to 253]
      address: 42
      # Sender of EEC1 and EC1, receiver of TSC1 [0 to 253]
      engine_address: 0
      # Sender of EBC1, EBC2 and EBC5, receiver of XBR [0 to 253]
      brake_address: 11
      # Sender of ETC1 and ETC2 [0 to 253]
      transmission_address: 3
      # Sender of CCVS1 [0 to 253]
      cruise_address: 0
      # Sender of EEC2 [0 to 253]
      pedal_address: 0
      # Sender of TCO1, if there is one [0 to 253]
      tachograph_address: 238
      # Primary speed; the other stands in. CCVS1 also takes the scatter out of EBC2 [ebc2 | ccvs1]
      speed_source: "ebc2"
      # Period of TSC1; EC1 must advertise 20ms [10ms | 20ms]
      torque_rate: "10ms"
      # Purpose that TSC1 declares; 1 is cruise control [0 to 31]
      torque_purpose: 1
      # Most torque ever requested, of the reference [1 to 100 %]
      torque_max: 100.0
      # XBR priority; 0 is for emergencies and is not capped [0 to 3]
      brake_priority: 2
      # Pedal travel that overrides [0.5 to 50 %]
      accelerator_threshold: 4.0
      # Time without commands that latches a fault [0.1 to 2 s]
      command_timeout: 0.5
      # Age at which an ECU's message is lost [0.15 to 2 s]
      feedback_timeout: 0.5
      # Longest time in neutral that no shift explains [0.1 to 10 s]
      shift_timeout: 2.5
      # Go to XBR priority 0 for a demand that the brakes would cap
      brake_emergency: true
      # Second sender of CCVS1, for its brake and parking switches; 255: none [0 to 255]
      brake_switch_address: 255
      # Drive without EBC5. A cap, a refusal of XBR or hot brakes then show only as missing braking
      waive_ebc5: false
      # Drive without ETC2. Neutral and reverse go unseen, starts are weak, and engaging needs 4 m/s
      waive_etc2: false
      # TSC1 priority; 3, the lowest, yields to gearbox and brakes [0 to 3]
      torque_priority: 3
      # Let the brake system use the retarder in long, gentle braking
      endurance_brake: false
      # Sender of VDC2, for the yaw rate; 255: can.brake_address [0 to 255]
      stability_address: 255

    # The V2V receiver.
    v2v:
      # Local address to listen on
      address: "127.0.0.1"
      # UDP port to listen on [1 to 65535]
      port: 46800
      # Addresses or networks to accept, comma-separated; empty: any
      allowed_sources: ""
      # BSMs decoded in each of three priority classes [200 to 100000 1/s]
      rate_max: 2500.0
      # Load the CAM decoder at start, or at the first CAM [on | auto]
      cam: "auto"
      # Where the truck's position comes from [bsm | navsatfix]
      own_position: "bsm"
      # The truck's id at start, 8 hex digits; empty: the radio marks its messages
      own_id: ""
      # Shortest time from the truck's fix to its arrival [0 to 0.5 s]
      own_latency: 0.02
      # From the NavSatFix antenna to the front bumper [0 to 30 m]
      antenna_to_front: 3.0
      # Id of the vehicle to follow, 8 hex digits; empty: the nearest in the lane
      leader_id: ""
      # Width of the lane [2 to 10 m]
      lane_width: 3.6
      # Farthest that a vehicle can become the leader [20 to 2000 m]
      range: 200.0
      # Largest step of a position believed at once [0.2 to 10 m]
      position_jump: 1.0
      # Worst position accuracy that counts as healthy [0.05 to 15 m]
      accuracy_max: 1.5
      # Accuracy assumed where none is stated [0 to 15 m]
      unknown_accuracy: 1.0
      # Length assumed where none is stated [1 to 60 m]
      unknown_length: 23.0
      # What the speed in the truck's own messages is measured by [gnss | wheels]
      own_speed: "gnss"
      # Length assumed of a trailer where none is stated [0 to 60 m]
      unknown_trailer: 16.2
      # Most that a NavSatFix's stamp is later than its fix; 0 for GNSS time [0 to 1 s]
      fix_lateness: 0.15

    # The simulated truck, radio, radar and road. The driving nodes never read these.
    sim:
      # Sets delay to power, below [ideal | bobtail | loaded]
      truck: "bobtail"
      # Dead time of engine and brakes [0 to 2 s]
      delay: 0.5
      # Time constant of engine and brakes [0 to 2 s]
      lag: 0.25
      # Acceleration achieved per unit commanded [0.1 to 2]
      gain: 1.0
      # Uncommanded acceleration [-3 to 3 m/s^2]
      bias: 0.0
      # Hardest the truck can brake [0.1 to 100 m/s^2]
      brake: 7.0
      # Power at the wheels per unit of mass [1 to 10000 W/kg]
      power: 33.0
      # Slope of the road, positive uphill [-0.2 to 0.2 rad]
      grade: 0.0
      # Sets report_period to loss, below [perfect | dsrc]
      radio: "dsrc"
      # Time between the leader's reports; 0: every tick [0 to 2 s]
      report_period: 0.1
      # Shortest time a report is under way [0 to 2 s]
      latency_min: 0.02
      # Longest time a report is under way [0 to 2 s]
      latency_max: 0.09
      # Chance that a report is lost [0 to 1]
      loss: 0.02
      # Reports that are lost or kept together [1 to 1000]
      burst: 1
      # When the leader's radio falls silent [0 to 1e+06 s]
      blackout_start: 0.0
      # How long it stays silent [0 to 1e+06 s]
      blackout_length: 0.0
      # Gap at the start; 0: the controller's steady gap [0 to 10000 m]
      start_gap: 0.0
      # Seed of the radio's losses and latencies, and of the flaws [0 to 2.14748e+09]
      seed: 0
      # Sets the flaws, hills to stall_length and yaw_*; they need --wires [clean | ordinary]
      road: "clean"
      # Steepest slope added to grade; the bridge is not told [0 to 0.15 rad]
      hills: 0.0
      # Sharpest curvature of the road [0 to 0.02 1/m]
      bends: 0.0
      # Share by which the true mass exceeds truck.mass [-0.8 to 4]
      mass_error: 0.0
      # Share by which both wheel speeds read high [-0.2 to 0.2]
      tyre_error: 0.0
      # Share by which they read low, per m/s^2 of braking [0 to 0.1 s^2/m]
      wheel_slip: 0.0
      # Standard deviation of EBC2's speed [0 to 1 m/s]
      ebc2_noise: 0.0
      # Standard deviation of CCVS1's speed [0 to 1 m/s]
      ccvs1_noise: 0.0
      # Share by which CCVS1 reads above EBC2 [-0.2 to 0.2]
      ccvs1_error: 0.0
      # Time by which CCVS1 trails EBC2 at low speed [0 to 1 s]
      ccvs1_lag: 0.0
      # Speed up to which CCVS1 stays at zero in pulling away [0 to 3 m/s]
      ccvs1_start: 0.0
      # Speed below which both wheel speeds read zero [0 to 3 m/s]
      speed_floor: 0.0
      # Time with the driveline open at each shift [0 to 10 s]
      shift_time: 0.0
      # Most braking given to XBR priorities 1 to 3; 0: no cap [0 to 10 m/s^2]
      xbr_cap: 0.0
      # Standard deviation of a BSM's position, each way [0 to 10 m]
      position_noise: 0.0
      # Standard deviation of a BSM's speed [0 to 1 m/s]
      speed_noise: 0.0
      # Standard deviation of a BSM's heading [0 to 0.2 rad]
      heading_noise: 0.0
      # Standard deviation of a BSM's acceleration [0 to 3 m/s^2]
      accel_noise: 0.0
      # Time between a radio's changes of id; 0: never [0 to 1e+06 s]
      id_period: 0.0
      # Farthest that the leader's track strays to one side [0 to 10 m]
      drift: 0.0
      # Longest fade of the leader's radio [0 to 10 s]
      fade_length: 0.0
      # Longest stall of the filter's process; --wires only [0 to 10 s]
      stall_length: 0.0
      # Mean time between fades [0.1 to 1e+06 s]
      fade_interval: 60.0
      # Mean time between stalls [0.1 to 1e+06 s]
      stall_interval: 60.0
      # Standard deviation of VDC2's yaw rate [0 to 0.1 rad/s]
      yaw_noise: 0.0
      # Constant error of VDC2's yaw rate [-0.1 to 0.1 rad/s]
      yaw_bias: 0.0
      # Sets radar_latency to radar_occlusion, below [perfect | ordinary]
      radar: "ordinary"
      # Age of a scan when it arrives [0 to 2 s]
      radar_latency: 0.1
      # Standard deviation of an echo's range [0 to 5 m]
      radar_range_noise: 0.1
      # Standard deviation of an echo's speed [0 to 3 m/s]
      radar_speed_noise: 0.06
      # Standard deviation of an echo's place sideways [0 to 5 m]
      radar_lateral_noise: 0.1
      # Most echoes of a vehicle beside its first [0 to 8]
      radar_extra_echoes: 3
      # Chance that a scan lacks an echo [0 to 1]
      radar_misses: 0.05
      # Longest time for which a vehicle vanishes [0 to 60 s]
      radar_dropout_length: 1.5
      # Standing echoes beside the road [0 to 1000 1/km]
      radar_clutter: 94.0
      # Longest life of a false echo in the lane [0 to 60 s]
      radar_ghost_length: 0.2
      # Share of the time that a vehicle hides another [0 to 1]
      radar_occlusion: 0.45
      # Mean time between a vehicle's dropouts [0.1 to 1e+06 s]
      radar_dropout_interval: 2250.0
      # Mean time between false echoes [0.1 to 1e+06 s]
      radar_ghost_interval: 60.0
      # Time between scans, with radar.source: topic [0.01 to 1 s]
      radar_period: 0.05
      # Farthest that a moving vehicle is seen [1 to 300 m]
      radar_range: 180.0
      # Farthest that a standing vehicle is seen [0 to 300 m]
      radar_standing_range: 140.0
      # Half the width of the view beyond 70 m [0.01 to 1.5 rad]
      radar_far_angle: 0.157
      # Half the width of the view within 70 m [0.01 to 1.5 rad]
      radar_near_angle: 0.7
      # In an outage, the radar sends nothing or says it is blocked [silent | blocked]
      radar_outage: "silent"
      # When the radar's outage begins [0 to 1e+06 s]
      radar_outage_start: 0.0
      # How long it lasts [0 to 1e+06 s]
      radar_outage_length: 0.0

    # The forward radar and its tracker.
    radar:
      # Age of a measurement when the radar sends it [0 to 0.25 s]
      latency: 0.1
      # Place of the radar ahead of the bumper; behind it: negative [-5 to 1 m]
      mount_x: 0.0
      # Place of the radar to the left of the bumper's centre [-1.5 to 1.5 m]
      mount_y: 0.0
      # Angle by which the radar looks to the left [-0.2 to 0.2 rad]
      mount_yaw: 0.0
      # ars408: python-can interface
      interface: "socketcan"
      # ars408: channel of that interface, not the truck's
      channel: "can1"
      # ars408: bit rate, where the interface sets it [10000 to 1e+06 bit/s]
      bitrate: 500000
      # ars408: the number that the sensor has been given [0 to 7]
      sensor_id: 0
      # ars408: send it the truck's speed and yaw rate, even with can.shadow
      send_motion: true
      # topic: a radar_msgs/RadarTracks topic; empty: your node publishes `radar`
      tracks_topic: ""
      # topic: the point of an object that its position gives [centre | near_end]
      tracks_position: "centre"
      # topic: velocities are relative to the radar, or over the ground [relative | ground]
      tracks_velocity: "relative"
      # topic: time from the radar's sending to the driver's stamp [0 to 0.2 s]
      tracks_delay: 0.072
      # acc1: sender of ACC1 on the truck's bus [0 to 253]
      acc1_address: 0
      # Where the radar's scans come from [none | topic | ars408 | acc1]
      source: "none"
      # Range within which a standing vehicle is surely seen. It caps the speed [20 to 300 m]
      sure_range: 110.0
      # Largest error of the radar's range [0 to 20 m]
      gap_error: 0.5
      # Largest error of a leader's speed by radar [0 to 3 m/s]
      speed_error: 0.35
      # Half the width of the view beyond near_range [0.02 to 1.5 rad]
      far_angle: 0.157
      # Half the width of the view within near_range [0.02 to 1.5 rad]
      near_angle: 0.7
      # Range of the wide part of the view [0 to 300 m]
      near_range: 60.0
      # Width of the lane [2 to 10 m]
      lane_width: 3.6
      # Time for which a vehicle is remembered without an echo [0.2 to 5 s]
      coast_time: 2.5
      # Age of a leader's last echo up to which the claim is given up rather than brake fully; 0: never [0 to 5 s]
      grace_time: 1.8
