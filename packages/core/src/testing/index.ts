export { MemoryStorage } from '../storage/memory.js'
export { createNetwork, type DeviceConfig, type Network, type NetworkOptions } from './network.js'
