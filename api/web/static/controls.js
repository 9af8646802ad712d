// What can be done to an ONU, a part of the plant or a port. Each control makes one action of the API.

const number = (key, label, unit, value, min, max, step = "any") => ({ key, label, unit, value, min, max, step });
const choice = (key, label, options, value = options[0]?.[0]) => ({ key, label, options, value });
const channels = (live, wanted) =>
  (live.channels ?? []).filter(wanted).map(({ channel }) => [channel, `Channel ${channel}`]);

function fibreControls(place, faults = {}) {
  const action = (name) => ({ do: name, ...place });
  return [
    { label: "Cut", symbol: "cut", action: action("cut"), unavailable: faults.cut },
    {
      label: "Bend",
      symbol: "bend",
      action: action("attenuate"),
      fields: [number("db", "Extra loss", "dB", faults.db ?? 6, -30, 100)],
    },
    {
      label: "Stretch",
      symbol: "stretch",
      action: action("stretch"),
      fields: [number("metres", "Extra length", "m", faults.metres ?? 2, -60000, 60000)],
    },
    { label: "Repair", symbol: "repair", action: action("repair") },
  ];
}

export function onuControls(onu, port, live) {
  const action = (name) => ({ do: name, onu: onu.serial });
  const [off, stopped, shared] = [onu.state === "off", onu.state === "O7", port.standard !== "ptp-wdm"];
  const rogue = choice("active", "Its laser", [
    [true, "transmits out of turn"],
    [false, "is cured"],
  ]);
  const service = [
    number("vlan", "VLAN", "", 100, 1, 4094, 1),
    number("assured_mbps", "Assured", "Mbit/s", 50, 0, 10000),
    number("max_mbps", "At most", "Mbit/s", 500, 0, 10000),
  ];
  return {
    Drop: fibreControls({ onu: onu.serial }, onu.faults),
    ONU: [
      {
        key: "power",
        label: off ? "Power on" : "Power off",
        symbol: "power",
        action: action(off ? "power_on" : "power_off"),
      },
      port.plan && {
        label: "Drift",
        action: action("drift"),
        fields: [number("ghz_per_s", "Laser drift", "GHz/s", 2, -1000, 1000)],
      },
      shared && { label: "Rogue", action: action("rogue"), fields: [rogue] },
      shared && {
        label: "Load",
        action: action("offer"),
        fields: [number("mbps", "Upstream load", "Mbit/s", 300, 0, 100000)],
      },
    ],
    OLT: [
      port.plan && {
        label: "Tune",
        symbol: "tune",
        action: action("tune"),
        fields: [
          choice(
            "channel",
            "To",
            channels(live, (one) => one.channel !== onu.channel),
          ),
        ],
      },
      shared && { label: "Provision", action: action("provision"), fields: service },
      shared && { label: "Deprovision", action: action("deprovision") },
      { label: "Deactivate", action: action("deactivate") },
      { key: "stop", label: stopped ? "Enable" : "Disable", action: action(stopped ? "enable" : "disable") },
    ],
  };
}

/** Actions can name only a port's feeder, and elements that have a name. */
export function elementControls(node, live) {
  if (!node.feeder && !node.name) return {};
  return {
    Fibre: fibreControls({ port: live.port, ...(node.name && { element: node.name }) }, live.faults?.[node.element]),
  };
}

export function portControls(port, live) {
  const action = (name, more) => ({ do: name, port: port.port, ...more });
  const feeder = port.tree.find((node) => node.feeder);
  const onChannel = (label, name, wanted) => {
    const options = channels(live, wanted);
    return (
      port.plan && {
        label,
        action: action(name),
        fields: [choice("channel", "Which", options)],
        unavailable: !options.length,
      }
    );
  };
  return {
    ...(feeder && { Feeder: fibreControls({ port: port.port }, live.faults?.[feeder.element]) }),
    ...(live.active_side && {
      "Spare feeder": [
        { label: "Switch over", action: action("switch_over"), unavailable: !live.enabled },
        ...fibreControls({ port: port.port, spare: true }, live.spare_faults),
      ],
    }),
    Port: [
      {
        key: "power",
        label: live.enabled ? "Turn off" : "Turn on",
        symbol: "power",
        action: action("set_port", { enabled: !live.enabled }),
      },
      onChannel("Fail a channel", "fail_channel", (one) => one.state === "working"),
      onChannel("Restore a channel", "restore_channel", (one) => one.state !== "working"),
    ],
  };
}
