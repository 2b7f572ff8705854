import type { KeyPair } from '@kith/auth'
import type { Feed, Keyring, Log } from '@kith/log'
import type { ResolvedConfig } from '../api/client.js'
import type { Platform } from '../api/platform.js'
import type { SpaceStore } from '../storage/space-store.js'

/** The identity that a space is open for, and its surroundings. */
export interface Me {
  readonly identity: KeyPair
  /** Whether it may have written on other devices too. */
  readonly restored: boolean
  readonly platform: Platform
  readonly config: ResolvedConfig
  /** The time by a relay's clock, where one has been heard, and otherwise by this device's. */
  now(): number
}

/** What the parts of a space stand on. Each picks what it needs, and names the other parts that it uses. */
export interface Ground {
  readonly me: Me
  readonly log: Log
  readonly keyring: Keyring
  readonly feed: Feed
  readonly store: SpaceStore
  /** Soon does what the new state of the log or the routes calls for. */
  review(): void
}
