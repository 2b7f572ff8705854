import type { Role } from '@kith/auth'

/**
 * What a person says of themselves: any value of up to 2,048 bytes as JSON, usually an object. Kith checks only that
 * a `name` is a text. Anyone can claim any name; the DID is what is proven. A profile is signed, so nobody can write
 * another's.
 */
export interface Profile {
  readonly name?: string
  readonly [field: string]: unknown
}

/** Someone who has access to a space. */
export interface Member {
  readonly did: string
  readonly role: Role
  /** `null` if they have none, or it has not arrived. */
  readonly profile: Profile | null
  readonly isOwner: boolean
  readonly isMe: boolean
}

/** An identity that this device has run as, and still holds. */
export interface OtherIdentity {
  readonly did: string
  readonly profile: Profile | null
}

/** A space in which a relay knows an identity as a member. */
export interface Discovered {
  readonly url: string
  readonly kind: 'doc' | 'collection' | 'workspace'
  readonly role: Role
  /** Who granted it, or made the link. For the identity's own spaces, its own DID. */
  readonly fromDid: string
}

/** A passkey by which an identity can be restored. */
export interface Passkey {
  /** The WebAuthn credential's id, in base64url. */
  readonly id: string
  readonly name: string
  readonly createdAt: Date
}

/** How to make a passkey. */
export interface PasskeyOptions {
  /** What the browser's passkey list shows; the profile's name by default. */
  name?: string
  signal?: AbortSignal
}

/**
 * What both devices have while they pair. They may confirm in either order. `done`, `code` and `join()` reject with:
 *
 * - `cancelled` if either side cancelled, or the code typed on the other side was wrong;
 * - `forbidden` if the code typed here is wrong;
 * - `used-up` if another device took the link first, or the offer is over;
 * - `expired` after five minutes;
 * - `not-found` if no server can be reached or has the offer, or the old device did not answer within a minute;
 * - `invalid-token` if the link is cut off, or a message was forged.
 */
export interface Pairing {
  /** When it lapses. */
  readonly expiresAt: Date
  /**
   * Says that both screens show the same code. It does not wait for the other device. Given a code that the
   * person has typed, it compares the two, and ends the pairing if they differ.
   */
  confirm(typedCode?: string): Promise<void>
  /** Ends the pairing, and tells the other device. */
  cancel(): void
  /** Resolves once the new device has the identity. Rejects if the pairing ends in any other way. */
  readonly done: Promise<void>
}

/** The side of the device that has the identity. */
export interface PairingOffer extends Pairing {
  /** For the new device, as it is or as a QR code. It works once. */
  readonly link: string
  /** Six digits, once a device has taken the link. */
  readonly code: Promise<string>
}

/** The side of the new device. */
export interface PairingJoin extends Pairing {
  /** Six digits. */
  readonly code: string
  /** Whose identity this device is about to take. */
  readonly did: string
  readonly profile: Profile | null
}

/** How to erase data from a device. */
export interface EraseOptions {
  /**
   * Erases even what exists nowhere else. That is a space in `localOnly`, or an edit, file or sharing call that no
   * server has confirmed.
   */
  discard?: boolean
}
