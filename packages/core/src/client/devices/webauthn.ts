// The only module that talks to the browser's passkeys.
import { KithError } from '@kith/auth'
import { labelled } from '@kith/log'
import { base64urlnopad } from '@scure/base'
import type { Platform } from '../../api/platform.js'

/** The browser may keep to a time of its own, within bounds. */
const PROMPT_MS = 120_000

const USE_PHRASE = 'Use the recovery phrase instead, or pair with a device that has the identity.'

/** A credential, with what its PRF gives for Kith. */
export interface Proof {
  id: string
  output: Uint8Array
}

type Bytes = Uint8Array<ArrayBuffer>

const prf = (): AuthenticationExtensionsClientInputs => ({
  prf: { eval: { first: labelled('passkey') as Bytes } },
})

const unsupported = (why: string): KithError => new KithError('unsupported', `${why} ${USE_PHRASE}`)

const noPrf = (): KithError =>
  unsupported(
    "This browser or passkey provider lacks WebAuthn's PRF, without which a passkey cannot keep a secret.",
  )

/** Throws unless this page may be able to use passkeys. Whether a provider has the PRF shows only when it is asked. */
export async function checkSupport(): Promise<void> {
  if (typeof PublicKeyCredential !== 'function' || !globalThis.navigator?.credentials)
    throw unsupported('Passkeys need a browser that has them, and a page on https:// or localhost.')
  const capabilities = await PublicKeyCredential.getClientCapabilities?.().catch(() => undefined)
  if (capabilities?.['extension:prf'] === false) throw noPrf()
}

async function prompt(
  ask: () => Promise<Credential | null>,
  signal: AbortSignal | undefined,
): Promise<PublicKeyCredential> {
  try {
    return (
      ((await ask()) as PublicKeyCredential | null) ??
      (await Promise.reject(new DOMException('', 'NotAllowedError')))
    )
  } catch (cause) {
    signal?.throwIfAborted()
    const { name } = cause as DOMException
    if (name === 'SecurityError')
      throw unsupported('Passkeys need a page with a domain name, such as localhost, and not an IP address.')
    if (name !== 'NotAllowedError' && name !== 'AbortError' && name !== 'OperationError')
      throw unsupported(`The browser could not use a passkey (${name}).`)
    // Browsers do not say which, so that a page cannot tell whether there is a passkey.
    throw new KithError(
      'cancelled',
      'The passkey prompt was dismissed, timed out, or found no passkey. Try again, or use the recovery phrase.',
      { cause },
    )
  }
}

function proofOf(credential: PublicKeyCredential): Proof | null {
  const first = credential.getClientExtensionResults().prf?.results?.first
  // Some providers give a view or a plain list.
  const output = ArrayBuffer.isView(first)
    ? new Uint8Array(first.buffer, first.byteOffset, first.byteLength)
    : new Uint8Array(first ?? [])
  return output.length >= 32 ? { id: credential.id, output } : null
}

/** Has the person pick a passkey, or use the one with this `id`. No server checks the answer, so the challenge is of no account. */
export async function usePasskey({ random }: Platform, signal?: AbortSignal, id?: string): Promise<Proof> {
  const publicKey: PublicKeyCredentialRequestOptions = {
    challenge: random(32) as Bytes,
    allowCredentials: id ? [{ type: 'public-key', id: base64urlnopad.decode(id) as Bytes }] : [],
    // A security key gives another output without it.
    userVerification: 'required',
    timeout: PROMPT_MS,
    extensions: prf(),
  }
  const proof = proofOf(await prompt(() => navigator.credentials.get({ publicKey, signal }), signal))
  if (!proof) throw noPrf()
  return proof
}

/** Makes a passkey for this site. */
export async function makePasskey(platform: Platform, name: string, signal?: AbortSignal): Promise<Proof> {
  const publicKey: PublicKeyCredentialCreationOptions = {
    rp: { name: location.hostname },
    // A new one each time: a provider replaces its passkey for the same user, and that one would be lost.
    user: { id: platform.random(32) as Bytes, name, displayName: name },
    challenge: platform.random(32) as Bytes,
    pubKeyCredParams: [-8, -7, -257].map((alg) => ({ type: 'public-key', alg })),
    authenticatorSelection: {
      residentKey: 'required',
      requireResidentKey: true,
      userVerification: 'required',
    },
    timeout: PROMPT_MS,
    extensions: prf(),
  }
  const credential = await prompt(() => navigator.credentials.create({ publicKey, signal }), signal)
  try {
    const proof = proofOf(credential)
    if (!proof && !credential.getClientExtensionResults().prf?.enabled) throw noPrf()
    // Some providers give the output only at sign-in.
    return proof ?? (await usePasskey(platform, signal, credential.id))
  } catch (error) {
    disown(credential.id)
    throw error
  }
}

/** Tells the browser that a passkey opens nothing, so that it can take it off its list. */
export function disown(credentialId: string): void {
  const statics = globalThis.PublicKeyCredential as
    { signalUnknownCredential?(options: object): Promise<void> } | undefined
  statics?.signalUnknownCredential?.({ rpId: location.hostname, credentialId }).catch(() => {})
}
