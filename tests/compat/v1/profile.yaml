version: 1
name: "cloned"
description: "A clone of CMPT compat box"
upload:
  # ONU data
  - {class: 2, instance: 0x0000, values: {mib_data_sync: 0}}
  # Cardholder
  - {class: 5, instance: 0x0101, values: {actual_plug_in_unit_type: 47, expected_plug_in_unit_type: 47, expected_port_count: 1, expected_equipment_id: ""}}
  - {class: 5, instance: 0x0101, values: {actual_equipment_id: "", protection_profile_pointer: 0, invoke_protection_switch: 0, arc: 0, arc_interval: 0}}
  - {class: 5, instance: 0x0180, values: {actual_plug_in_unit_type: 248, expected_plug_in_unit_type: 248, expected_port_count: 1, expected_equipment_id: ""}}
  - {class: 5, instance: 0x0180, values: {actual_equipment_id: "", protection_profile_pointer: 0, invoke_protection_switch: 0, arc: 0, arc_interval: 0}}
  # Circuit pack
  - {class: 6, instance: 0x0101, values: {type: 47, number_of_ports: 1, serial_number: "504f4e4500000000", version: ""}}
  - {class: 6, instance: 0x0101, values: {vendor_id: "", administrative_state: 0, operational_state: 0, bridged_or_ip_ind: 0}}
  - {class: 6, instance: 0x0101, values: {equipment_id: "compat box", card_configuration: 0, total_tcont_buffer_number: 0, total_priority_queue_number: 0, total_traffic_scheduler_number: 0}}
  - {class: 6, instance: 0x0101, values: {power_shed_override: 0x00000000}}
  - {class: 6, instance: 0x0180, values: {type: 248, number_of_ports: 1, serial_number: "504f4e4500000000", version: ""}}
  - {class: 6, instance: 0x0180, values: {vendor_id: "", administrative_state: 0, operational_state: 0, bridged_or_ip_ind: 0}}
  - {class: 6, instance: 0x0180, values: {equipment_id: "compat box", card_configuration: 0, total_tcont_buffer_number: 1, total_priority_queue_number: 1, total_traffic_scheduler_number: 1}}
  - {class: 6, instance: 0x0180, values: {power_shed_override: 0x00000000}}
  # Software image
  - {class: 7, instance: 0x0000, values: {version: "1.2.3", is_committed: 1, is_active: 1, is_valid: 1}}
  - {class: 7, instance: 0x0000, values: {product_code: ""}}
  - {class: 7, instance: 0x0000, values: {image_hash: "00000000000000000000000000000000"}}
  - {class: 7, instance: 0x0001, values: {version: "1.2.2", is_committed: 0, is_active: 0, is_valid: 1}}
  - {class: 7, instance: 0x0001, values: {product_code: ""}}
  - {class: 7, instance: 0x0001, values: {image_hash: "00000000000000000000000000000000"}}
  # Physical path termination point Ethernet UNI
  - {class: 11, instance: 0x0101, values: {expected_type: 0, sensed_type: 47, auto_detection_configuration: 0, ethernet_loopback_configuration: 0, administrative_state: 0, operational_state: 0, configuration_ind: 3, max_frame_size: 1518, dte_or_dce_ind: 0, pause_time: 0, bridged_or_ip_ind: 2, arc: 0, arc_interval: 0, pppoe_filter: 0, power_control: 0}}
  # OLT-G
  - {class: 131, instance: 0x0000, values: {olt_vendor_id: "    ", equipment_id: "                    "}}
  - {class: 131, instance: 0x0000, values: {version: "              "}}
  - {class: 131, instance: 0x0000, values: {time_of_day_information: "0000000000000000000000000000"}}
  # ONU-G
  - {class: 256, instance: 0x0000, values: {vendor_id: "CMPT", version: "small-a71d32", serial_number: "504f4e4500000000"}}
  - {class: 256, instance: 0x0000, values: {traffic_management_option: 2, deprecated: 0, battery_backup: 0, administrative_state: 0, operational_state: 0, onu_survival_time: 0}}
  - {class: 256, instance: 0x0000, values: {logical_onu_id: ""}}
  - {class: 256, instance: 0x0000, values: {logical_password: "", credentials_status: 0, extended_tc_layer_options: 0x0000}}
  # ONU2-G
  - {class: 257, instance: 0x0000, values: {equipment_id: "compat box", omcc_version: 180, vendor_product_code: 0, security_capability: 1, security_mode: 1}}
  - {class: 257, instance: 0x0000, values: {total_priority_queue_number: 1, total_traffic_scheduler_number: 1, deprecated: 1, total_gem_port_id_number: 256, sysuptime: 0, connectivity_capability: 0x007f, current_connectivity_mode: 0x00, qos_configuration_flexibility: 0x0030, priority_queue_scale_factor: 1}}
  # T-CONT
  - {class: 262, instance: 0x8000, values: {alloc_id: 255, deprecated: 1, policy: 1}}
  # ANI-G
  - {class: 263, instance: 0x8001, values: {sr_indication: 1, total_tcont_number: 1, gem_block_length: 48, piggyback_dba_reporting: 0, deprecated: 0, sf_threshold: 5, sd_threshold: 9, arc: 0, arc_interval: 0, optical_signal_level: -8075, lower_optical_threshold: 255, upper_optical_threshold: 255, onu_response_time: 34962, transmit_optical_level: 1375, lower_transmit_power_threshold: -127, upper_transmit_power_threshold: -127}}
  # UNI-G
  - {class: 264, instance: 0x0101, values: {deprecated: 0, administrative_state: 0, management_capability: 0, non_omci_management_identifier: 0x0000, relay_agent_options: 0x0000}}
  # Priority queue
  - {class: 277, instance: 0x0001, values: {queue_configuration_option: 0, maximum_queue_size: 4096, allocated_queue_size: 4096, discard_block_counter_reset_interval: 0, threshold_value_for_discarded_blocks_due_to_buffer_overflow: 0, related_port: 16842752, traffic_scheduler_pointer: 0x0000, weight: 1, back_pressure_operation: 0, back_pressure_time: 0, back_pressure_occur_queue_threshold: 0, back_pressure_clear_queue_threshold: 0}}
  - {class: 277, instance: 0x0001, values: {packet_drop_queue_thresholds: 0, packet_drop_max_p: 65535, queue_drop_w_q: 9, drop_precedence_colour_marking: 0}}
  - {class: 277, instance: 0x8000, values: {queue_configuration_option: 0, maximum_queue_size: 4096, allocated_queue_size: 4096, discard_block_counter_reset_interval: 0, threshold_value_for_discarded_blocks_due_to_buffer_overflow: 0, related_port: 2147483648, traffic_scheduler_pointer: 0x8000, weight: 1, back_pressure_operation: 0, back_pressure_time: 0, back_pressure_occur_queue_threshold: 0, back_pressure_clear_queue_threshold: 0}}
  - {class: 277, instance: 0x8000, values: {packet_drop_queue_thresholds: 0, packet_drop_max_p: 65535, queue_drop_w_q: 9, drop_precedence_colour_marking: 0}}
  # Traffic scheduler
  - {class: 278, instance: 0x8000, values: {tcont_pointer: 0x8000, traffic_scheduler_pointer: 0x0000, policy: 1, priority_weight: 0}}
