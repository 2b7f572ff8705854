// What both sides of a pairing agree on. docs/formats/devices.md has the protocol.
//
// The link commits to the old device's key and DID, so neither can be swapped on the way. The old device shows that key only to the
// first taker, who has by then fixed its own. A server that keeps the sealed secret cannot open it later: both keys are gone.
import { keyPair, KithError, type KeyPair } from '@kith/auth'
import { concat, deriveKey, digest, fromHex, seal, toHex, unseal, utf8 } from '@kith/log'
import { x25519 } from '@noble/curves/ed25519.js'
import { base32nopad, hex } from '@scure/base'
import type { Pairing } from '../../api/people.js'
import { handled } from '../../base/errors.js'
import type { Errand } from './errand.js'

/** How long an offer lasts, from its making to the end of the pairing. */
export const OFFER_MS = 5 * 60_000

const MOST_PASTED = 8192

/** What an offer's link holds. */
export interface Ticket {
  /** In whole seconds, as ms since the epoch. */
  lapsesAt: number
  /** Commits to the offering device's key and DID. As that key is unknown until then, it is the link's secret too. */
  secret: Uint8Array
}

const timeBytes = (time: number): Uint8Array => fromHex((time / 1000).toString(16).padStart(10, '0'))

const checkOf = (body: Uint8Array): Uint8Array => digest('pair-link', body).subarray(0, 3)

export const ticketFor = (publicKey: Uint8Array, did: string, lapsesAt: number): Ticket => ({
  lapsesAt,
  secret: digest('pair-offer', publicKey, timeBytes(lapsesAt), utf8(did)),
})

export function writeTicket(base: string, { lapsesAt, secret }: Ticket): string {
  const body = concat([timeBytes(lapsesAt), secret])
  const root = base
    .trim()
    .replace(/[?#].*/s, '')
    .replace(/\/+$/, '')
  return `${root}/pair#pair=kithpair1${base32nopad.encode(concat([body, checkOf(body)])).toLowerCase()}`
}

/** Finds the ticket in a pasted link, in any case and however it was wrapped. */
export function readTicket(pasted: string): Ticket {
  const refuse = (why: string): never => {
    throw new KithError('invalid-token', `${why} Scan or copy the link from the other device again.`)
  }
  if (typeof pasted !== 'string' || pasted.length > MOST_PASTED) refuse('This is no pairing link.')
  const text = pasted.replace(/%(25)*(0a|0d|20)|[\s>\p{Cf}]/giu, '').toUpperCase()
  const [, version, token] = [...text.matchAll(/KITHPAIR(\d)([A-Z2-7]{0,64})/g)].at(-1) ?? []
  if (!version)
    refuse(/ACCESS(=|%)/.test(text) ? 'This is an invite, not a pairing link.' : 'This is no pairing link.')
  if (version > '1')
    throw new KithError(
      'newer-format',
      'This pairing link is from a newer Kith. Update the app on this device.',
    )
  const bytes =
    token.length === 64 ? base32nopad.decode(token) : refuse('This pairing link is cut off or altered.')
  if (toHex(checkOf(bytes.subarray(0, 37))) !== toHex(bytes, 37))
    refuse('This pairing link is cut off or altered.')
  return { lapsesAt: parseInt(toHex(bytes, 0, 5), 16) * 1000, secret: bytes.slice(5, 37) }
}

/** The secret of the slate's key. */
export const slateSecret = ({ secret }: Ticket): Uint8Array => deriveKey(secret, 'pair-space')

/** The key as which whoever has the link reads and writes the slate. */
export const takerKey = ({ secret }: Ticket): KeyPair => keyPair(deriveKey(secret, 'pair-taker'))

export const publicKeyOf = (secret: Uint8Array): Uint8Array => x25519.scalarMult(secret, x25519.GuBytes)

/** What a taker shows beforehand of the word by which it can cancel. */
export const pledgeOf = (word: string): string => toHex(digest('pair-cancel', utf8(word)))

export const altered = (): KithError =>
  new KithError(
    'invalid-token',
    'A message of this pairing was altered or forged. Nothing was taken over. Start again.',
  )

export const lapsed = (): KithError =>
  new KithError('expired', 'This pairing has lapsed. Start again on the device that has the identity.')

export const cancelled = (where: 'here' | 'on the other device'): KithError =>
  new KithError('cancelled', `The pairing was cancelled ${where}. Start again to pair the devices.`)

/** What the two keys have agreed on. Each kind of message has a key of its own, and is sent once. */
export class Agreement {
  /** Six digits. */
  readonly code: string
  readonly #key: Uint8Array

  /** `own` is the secret of one of the two public keys. */
  constructor(ticket: Ticket, own: Uint8Array, offering: Uint8Array, taking: Uint8Array) {
    const other = toHex(publicKeyOf(own)) === toHex(offering) ? taking : offering
    try {
      this.#key = deriveKey(x25519.getSharedSecret(own, other), 'pair-key', ticket.secret, offering, taking)
    } catch {
      throw altered()
    }
    this.code = String(parseInt(toHex(deriveKey(this.#key, 'pair-code'), 0, 6), 16) % 1e6).padStart(6, '0')
  }

  seal(kind: string, value: unknown = null): string {
    const text = JSON.stringify(value)
    return hex.encode(seal(deriveKey(this.#key, 'pair-message', utf8(kind)), utf8(text)))
  }

  /** The first of these lines that the other device has sealed; `undefined` if there is none. */
  open<T>(kind: string, lines: string[][]): T | undefined {
    for (const line of lines) {
      const plain = unseal(deriveKey(this.#key, 'pair-message', utf8(kind)), fromHex(line.at(-1) ?? ''))
      if (plain) return JSON.parse(new TextDecoder().decode(plain)) as T
    }
  }
}

/** The members that both sides give the app. `code` is `null` while there is none to compare. */
export function controls(
  errand: Errand,
  ticket: Ticket,
  code: () => string | null,
  confirmed: () => void,
  done: Promise<void>,
): Pairing {
  async function confirm(typed?: unknown): Promise<void> {
    const shown = code()
    if (errand.isOver) return done
    // Or whoever took the link first would be approved unseen.
    if (shown === null)
      throw new KithError(
        'invalid-value',
        'There is no code to confirm yet. Await `code`, and have the person compare it.',
      )
    // As a button's handler, it is given an event.
    const text = typeof typed === 'number' ? String(typed).padStart(6, '0') : typed
    if (typeof text !== 'string' || text.normalize('NFKC').replace(/\D/g, '') === shown) return confirmed()
    const why = new KithError(
      'forbidden',
      'The codes differ, so this may be another device than you think. Start again.',
    )
    errand.end(why)
    throw why
  }
  return {
    expiresAt: new Date(ticket.lapsesAt),
    confirm: (typed) => handled(confirm(typed)),
    cancel: () => errand.end(cancelled('here')),
    done: handled(done),
  }
}
