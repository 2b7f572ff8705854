export {
  DEFAULT_LIMITS,
  type Creator,
  type Limits,
  type Logger,
  type LogLevel,
  type RelayOptions,
} from './options.js'
export { startRelay, type Relay } from './relay.js'
export { copyStore, type CopyOptions, type CopyProgress, type CopyResult } from './tools/copy.js'
export { purgeSpace } from './tools/purge.js'
export { storeStats, type OwnerStats, type SpaceStats, type StoreStats } from './tools/stats.js'
