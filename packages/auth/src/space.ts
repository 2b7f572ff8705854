import { sha256 } from '@noble/hashes/sha2.js'
import { createBase58check } from '@scure/base'
import { hasLength } from './bytes.js'
import { KithError } from './error.js'
import { dropInvisible, percentDecode } from './pasted.js'

/** What a space holds: one document, one collection, any number of both, or an identity's private list of its spaces. */
export type SpaceKind = 'doc' | 'collection' | 'workspace' | 'index'

/** Every kind of space. */
export const SPACE_KINDS: readonly SpaceKind[] = ['doc', 'collection', 'workspace', 'index']

/** Room for a URL with every character percent-encoded. Base58 takes quadratic time. */
const MAX_LENGTH = 512

const base58check = /* @__PURE__ */ createBase58check(sha256)

const isId = (id: unknown): boolean => hasLength(id, 32) || hasLength(id, 16)

/** The URL for an id: a space's 32-byte public key, or the 16 bytes of a plain Automerge document. */
export function spaceUrl(id: Uint8Array): string {
  if (!isId(id)) throw new KithError('invalid-value', 'A document id must be 32 or 16 bytes.')
  return `automerge:${base58check.encode(id)}`
}

/** The clean URL and its id. Spaces, percent-encoding and a missing `automerge:` are fine. */
export function parseUrl(text: string): { url: string; id: Uint8Array } {
  if (typeof text !== 'string') throw refusal('is not text')
  if (/access(=|%3D)/i.test(text)) throw refusal('is an invite link, which has to be accepted')
  if (text.length > MAX_LENGTH) throw refusal('is too long')
  const encoded = percentDecode(dropInvisible(text))
    .replace(/\s/g, '')
    .replace(/^automerge:/i, '')
  let id: Uint8Array
  try {
    id = base58check.decode(encoded)
  } catch {
    throw refusal(encoded ? 'is cut off or mistyped' : 'is empty')
  }
  if (!isId(id)) throw refusal(`has an id of ${id.length} bytes`)
  return { url: `automerge:${encoded}`, id }
}

function refusal(cause: string): KithError {
  return new KithError(
    'invalid-value',
    `This URL ${cause}. A document's URL is "automerge:" and then its whole id.`,
  )
}
