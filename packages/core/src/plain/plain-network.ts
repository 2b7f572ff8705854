import type { StockMessage, StockPeer } from '../links/stock-peer.js'

/** The far ends that can sync plain Automerge documents. */
export class PlainNetwork {
  readonly peers: Set<StockPeer> = new Set()

  add(peer: StockPeer): void {
    this.peers.add(peer)
  }

  delete(peer: StockPeer): void {
    this.peers.delete(peer)
  }

  /** Takes a message that is about no open carrier. */
  receive(peer: StockPeer, { type, documentId }: StockMessage): void {
    if (type === 'request' || (type === 'sync' && peer.link.kind === 'peer')) peer.refuse(documentId)
  }
}
