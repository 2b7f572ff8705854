export { discover } from './discover.js'
export { joinPairing } from './pairing-join.js'
export { offerPairing } from './pairing-offer.js'
export { addPasskey, removePasskey, restoreFromPasskey } from './passkeys.js'
