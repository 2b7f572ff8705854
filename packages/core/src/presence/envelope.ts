import { didToPublicKey, verifySignature } from '@kith/auth'
import {
  codec,
  concat,
  deriveKey,
  fromHex,
  labelled,
  seal,
  toHex,
  unseal,
  utf8,
  type ContentKey,
} from '@kith/log'
import { isShared } from '../space/policy.js'
import type { Space } from '../space/space.js'

const VERSION = 1
const HEADER_BYTES = 1 + 32 + 16
const SIGNATURE_BYTES = 64

/** A Kith relay passes on a quarter of this. Other routes have no limit of their own, and notes are kept to wait. */
const MOST_BYTES = 256 * 1024

/** Others repeat a run's id in their own notes, which a longer one would make too large to send. */
const MOST_ID_BYTES = 32

/** The key id of a space that is not shared: only this identity's tabs and devices can derive its key. */
const OWN_KEY = '0'.repeat(64)

const note = codec.struct({
  did: codec.text,
  /** Random for each run. Whoever names it in `heard` has written since that run began. */
  peerId: codec.text,
  seq: codec.uint,
  /** Milliseconds since the sender's run began. */
  age: codec.uint,
  heard: codec.list(codec.text),
  /** Whether the sender wants everyone to answer. */
  asks: codec.flag,
  isBroadcast: codec.flag,
  /** An encoded value: the broadcast, or else the sender's presence, which is empty if it has none. */
  value: codec.text,
})

/** What one client tells the others who have a space open. */
export type Note = codec.Decoded<typeof note>

const ownKey = ({ me }: Space): ContentKey => ({
  id: OWN_KEY,
  secret: deriveKey(me.identity.secret, 'own-signal-key'),
})

/** A key that no removed member holds; `null` while a reader waits for a writer to make one. */
export function sendingKey(space: Space): ContentKey | null {
  const { keyring, membership, author, me } = space
  if (!isShared(space.log)) return ownKey(space)
  const [grant] = membership.grants
  if (grant && grant.role !== 'reader') return author.key(grant)
  // A link may lapse while only readers are online. That alone must not silence them.
  return keyring.usable(me.now()) ?? keyring.usable(-Infinity)
}

const signedPart = (space: Space, body: Uint8Array): Uint8Array =>
  labelled('signal-signature', fromHex(space.id), body)

/** Signs a note, and seals it with its signature. */
export function writeEnvelope(space: Space, key: ContentKey, content: Note): Uint8Array {
  const { identity, platform } = space.me
  const header = concat([Uint8Array.of(VERSION), fromHex(key.id), platform.random(16)])
  const body = codec.encode(note, content)
  const plain = concat([identity.sign(signedPart(space, body)), body])
  return concat([header, seal(deriveKey(key.secret, 'signal-key', header), plain, header)])
}

/** A note whose DID is proven; `'locked'` if its key has not arrived; `null` if it is anything else. */
export function readEnvelope(space: Space, data: Uint8Array): Note | 'locked' | null {
  if (data[0] !== VERSION || data.length < HEADER_BYTES || data.length > MOST_BYTES) return null
  const header = data.subarray(0, HEADER_BYTES)
  const id = toHex(header, 1, 33)
  const key = id === OWN_KEY ? ownKey(space) : space.keyring.get(id)
  if (!key) return 'locked'
  const plain = unseal(deriveKey(key.secret, 'signal-key', header), data.subarray(HEADER_BYTES), header)
  if (!plain) return null
  try {
    const body = plain.subarray(SIGNATURE_BYTES)
    const content = codec.decode(note, body, 'signal')
    if (utf8(content.peerId).length > MOST_ID_BYTES) return null
    const signature = plain.subarray(0, SIGNATURE_BYTES)
    return verifySignature(signature, signedPart(space, body), didToPublicKey(content.did)) ? content : null
  } catch {
    return null
  }
}
