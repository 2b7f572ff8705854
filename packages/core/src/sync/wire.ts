import type { KeyPair, KithError } from '@kith/auth'
import type { Platform } from '../api/platform.js'
import type { Channel } from '../space/port.js'
import type { Link, LinkHost } from './link.js'
import type { Pulse } from './pulse.js'
import type { Route } from './route.js'

/** One open socket, as a protocol sees it. */
export interface Wire {
  /** A protocol sets the `clockOffset`. */
  readonly link: Link & { readonly url: string; clockOffset: number | null }
  readonly platform: Platform
  readonly identity: KeyPair
  readonly ticket?: LinkHost['ticket']
  /** The id that this client gave in its `join`. */
  readonly peerId: string
  readonly pulse: Pulse
  send(frame: Uint8Array): void
  /** The handshake is done. */
  established(): void
  /** Gives up the socket. A new one is dialled after the back-off. */
  drop(error?: KithError): void
}

/** What is spoken on one socket. It ends with the socket. */
export interface Protocol {
  /** Whether it awaits an answer that no route knows of. */
  readonly isWaiting?: boolean
  /** Takes a frame, the server's first one included. If it throws, the socket is dropped. */
  receive(frame: Uint8Array): void
  /** Starts to carry a route. Called once the handshake is done. */
  carry(route: Route): Channel
  /** Sends something that the server always answers, and tells the pulse when it has. */
  probe(): void
  /** The line is clear, so an answer that is still missing may have been lost. */
  nudge(): void
  end(): void
}
