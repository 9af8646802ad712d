"""The physical medium dependent (PMD) layer: the one home of physical figures, and of the formulas over them.

`optics(standard, odn_class, ...)` looks up a port in the standards' tables, and returns an `Optics` with a
`LinkOptics` for each direction. Nearly everything else is a pure function of those. The plant uses them to decide what
arrives, the cores to know their own transceivers, and the link budget to plan. Callers write `pmd.name`.

    tables       launch power, sensitivity and overload, by standard and loss class
    links        `optics`, which picks from those tables
    receiver     from received power to a bit error ratio, and the penalties on the way
    fec          what a Reed-Solomon code makes of that ratio
    fibre        loss, delay and dispersion; splitters and connectors
    burst        burst overhead, response time, drift and jitter
    levelling    G-PON's power levelling, and NG-PON2's attenuation levels
    supervision  what a transceiver reports about itself
    energy       what an ONU draws, awake and asleep
    channels     NG-PON2's wavelength plans and filters
    bands        the wavelengths that a port occupies
    tuning       tunable lasers
    crosstalk    between NG-PON2 channels
    amcc         the auxiliary management and control channels
    lines        amplified lines, for the link budget
    limits       checks of a plant against its class

A name ends in its unit. Constants of time without one are in ticks.
"""

# ruff: noqa: F401

from .amcc import AMCC_KINDS, TWDM_AMCC, TWDM_AMCC_GAIN_DB, TWDM_AMCC_GAP_PER_BIT, TWDM_AMCC_LEVEL_DB, AmccKind
from .bands import describe_bands, occupied_bands_nm, shared_bands_nm
from .burst import (
    DYING_GASP_HOLD_UP,
    RANDOM_DELAY,
    RANDOM_DELAY_US,
    RESPONSE_TIME,
    RESPONSE_TIME_US,
    RESPONSE_TOLERANCE,
    RESPONSE_TOLERANCE_US,
    XG_PON_JITTER_BUDGET,
    XG_PON_WORST_OVERHEAD,
    BurstOverhead,
    JitterPoint,
    burst_overhead,
    delimiter_miss_probability,
    delimiter_tolerance,
    dow_threshold_ticks,
    tiw_threshold_ticks,
    total_jitter_ui,
)
from .channels import (
    DOWN_SPACING_GHZ,
    FILTER_FLOOR_DB,
    LASER_WIDTH_GHZ,
    PTP_BANDS_NM,
    TWDM_UP_BANDS_NM,
    ChannelPlan,
    channel_plan,
    cyclic_offset_ghz,
    filter_loss_db,
    filter_offset_ghz,
    mse_ghz,
    ptp_capacity,
    ptp_channel_plan,
)
from .crosstalk import (
    EYE_CLOSURE_DB,
    IDLE_ONUS,
    POLARISATION_RELIEF_DB,
    CrosstalkLimit,
    adjacent_penalty_db,
    allowed_crosstalk_db,
    crosstalk_limits,
    crosstalk_penalty_db,
    crosstalk_q,
    effective_extinction_db,
    excess_leak_share,
)
from .energy import ONU_AWAKE_W, ONU_TRANSCEIVER_OFF_W, ONU_TRANSMITTER_OFF_W, TRANSCEIVER_START_UP, WATCH_LISTENING
from .fec import NO_FEC, RS_248_216, RS_248_232, RS_255_239, FecCode, byte_error_ratio
from .fibre import (
    AWG_DB,
    BACKSCATTER_DB_AT_1_NS,
    BREAK_REFLECTANCE_DB,
    COEXISTENCE_DB,
    COMPENSATING_FIBRE,
    CONNECTOR_DB,
    CONNECTOR_REFLECTANCE_DB,
    DEFAULT_DISTANCE_KM,
    FIBRE_TYPES,
    G652,
    LIGHT_M_PER_S,
    OTDR_PULSE_NS,
    OTDR_RANGE_DB,
    SPLICE_DB,
    SPLITTER_DB_PER_DOUBLING,
    FibreType,
    group_index,
    ideal_split_db,
    metres_per_us,
    reflection_height_db,
    round_trip_ticks,
    splitter_loss_db,
    ticks_per_km,
    to_ghz,
    to_nm,
)
from .levelling import (
    ATTENUATION_LEVELS,
    ATTENUATION_STEP_DB,
    LEVELLING_MODES,
    LEVELLING_STEP_DB,
    LEVELLING_UNCERTAINTY_DB,
    check_thresholds,
    default_thresholds_dbm,
    mode_range_dbm,
)
from .limits import (
    check_balance,
    check_differential_loss,
    check_differential_reach,
    check_guard,
    check_launch,
    check_loss,
    check_preamble,
    check_reach,
    check_split,
)
from .lines import (
    AMPLIFIER_GAIN_DB,
    AMPLIFIER_INPUT_DBM,
    AMPLIFIER_NOISE_FIGURE_DB,
    AMPLIFIER_OUTPUT_DBM,
    COMPENSATOR_DB,
    COMPENSATOR_SIZES_PS_NM,
    HOURS_PER_YEAR,
    MULTIPLEXER_DB,
    REQUIRED_OSNR_DB,
    RESIDUAL_DISPERSION_PS_NM,
    ROADM_DB_BY_DEGREE,
    amplifier_osnr_db,
    cable_availability,
    combined_osnr_db,
    compensating_fibre_km,
    downtime_min_per_year,
    equipment_availability,
    longest_span_km,
    noise_penalty_db,
    protected_availability,
    series_availability,
    total_power_dbm,
)
from .links import RATE_PAIRS_MBPS, TWDM_CHANNEL_COUNTS, LinkOptics, Optics, optics, twdm_upstream_penalty_db
from .receiver import (
    CAPTURE_RATIO_DB,
    CLOSED_EYE_PENALTY_DB,
    SYNC_BER_LIMIT,
    bit_error_ratio,
    dark_dbm,
    detection_limit_dbm,
    eye_penalty_db,
    interference_penalty_db,
    path_penalty_db,
    q_factor,
    to_dbm,
    to_milliwatts,
)
from .supervision import (
    BIAS_GAUGE_MA,
    POWER_RESOLUTION_DB,
    ROOM_TEMPERATURE_C,
    RX_GAUGE_DBM,
    SUPPLY_V,
    TEMPERATURE_C,
    TEMPERATURE_GAUGE_C,
    Gauge,
    laser_bias_ma,
)
from .tables import LOGICAL_REACH_KM, LOSS_RANGES_DB, PTP_RATE_CLASSES_MBPS
from .tuning import (
    CALIBRATIONS,
    DEFAULT_TUNING_CLASS,
    HEATER_RANGE_CYCLES,
    TUNING_CLASSES,
    TuningClass,
    calibration_error_ghz,
)
