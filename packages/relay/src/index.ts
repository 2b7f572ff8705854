export { DEFAULT_LIMITS, type Limits, type Logger, type LogLevel, type RelayOptions } from './options.js'
export { startRelay, type Relay } from './relay.js'
