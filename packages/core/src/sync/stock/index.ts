export { StockPeer } from './peer.js'
export { StockProtocol } from './protocol.js'
