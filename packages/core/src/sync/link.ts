import type { KeyPair } from '@kith/auth'
import type { Config } from '../api/client.js'
import type { Platform } from '../api/platform.js'
import type { Port, Way } from '../space/port.js'

/** A way for entries to travel. It moves them, and knows nothing of what they hold. */
export interface Link extends Way {
  /** How many servers or peers are connected through it. */
  readonly peers: number
  /** Carries a loaded space from now on, by adding routes to it. The space closes them. */
  follow(space: Port): void
  /** Connects as this identity, or if that is under way, tries now instead of after the back-off. */
  connect(identity: KeyPair): void
  disconnect(): void
}

/** What a link needs of its client. */
export interface LinkHost {
  readonly platform: Platform
  readonly ticket?: Config['ticket']
  /** Called when a link's phase, peers, clock or error has changed. */
  changed(link: Link): void
}
