import { hmac } from '@noble/hashes/hmac.js'
import { sha256 } from '@noble/hashes/sha2.js'
import { bytesToHex, concatBytes, utf8ToBytes } from '@noble/hashes/utils.js'
import { KithError } from './error.js'
import type { KeyPair } from './keys.js'

/** What a short link says beside its grant. No log or server has it. An empty text stands for none. */
export interface InviteLabel {
  readonly title: string
  readonly fromName: string
}

const TITLE_BYTES = 96
const NAME_BYTES = 64

/** The two together, so that an owner's link stays within 600 characters. */
const LABEL_BYTES = 112

const sizeOf = (text: string): number => utf8ToBytes(text).length

/** The label for these texts. A long title is refused. A long name is cut, since whoever invites has not typed it just now. */
export function inviteLabel(title: string = '', fromName: string = ''): InviteLabel {
  if (typeof title !== 'string' || typeof fromName !== 'string')
    throw new KithError('invalid-value', "An invite's title and its sender's name are texts.")
  if (title.length > TITLE_BYTES || sizeOf(title) > TITLE_BYTES) {
    throw new KithError(
      'too-large',
      `An invite's title has at most ${TITLE_BYTES} bytes of UTF-8. Shorten it.`,
    )
  }
  const whole = (text: string): string => text.replace(/\p{Surrogate}/gu, '\ufffd')
  const room = Math.min(NAME_BYTES, LABEL_BYTES - sizeOf(title))
  return { title: whole(title), fromName: whole(cut(fromName, room)) }
}

function cut(text: string, room: number): string {
  if (text.length <= room && sizeOf(text) <= room) return text
  const start = text.slice(0, room + 16)
  const letters = Intl.Segmenter
    ? Array.from(new Intl.Segmenter().segment(start), (one) => one.segment)
    : [...start]
  while (sizeOf(`${letters.join('')}…`) > room) letters.pop()
  return `${letters.join('')}…`
}

/** A label's bytes: each text after its length. */
export const writeLabel = ({ title, fromName }: InviteLabel): Uint8Array =>
  concatBytes(...[title, fromName].flatMap((text) => [Uint8Array.of(sizeOf(text)), utf8ToBytes(text)]))

/** The nonce by which an invite commits to its label. The key's secret is the salt, so only the link's holders can test a guess. */
export const inviteNonce = (key: KeyPair, label: InviteLabel): string =>
  bytesToHex(
    hmac(sha256, key.secret, concatBytes(utf8ToBytes('kith/1/invite-label\0'), writeLabel(label))).subarray(
      0,
      16,
    ),
  )
