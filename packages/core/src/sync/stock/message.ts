import type { Link } from '../link.js'

/** A message of automerge-repo's protocol that is about one document. */
export interface StockMessage {
  type: string
  documentId: string
  senderId?: string
  targetId?: string
  data?: Uint8Array
  sessionId?: string
  count?: number
  /** Kith's addition, between peers: the sender has entries that it has not put in the carrier yet. */
  more?: boolean
}

/** One connected far end that speaks automerge-repo's protocol: a stock server, or a peer of an adapter. */
export interface Speaker {
  readonly link: Link
  /** A server's URL or a peer's id, as the share policy is given it. */
  readonly name: string
  /** Sends a message, filling in who it is from and for. */
  send(message: StockMessage): void
  /** Says that there is no such document here. */
  refuse(documentId: string): void
}
