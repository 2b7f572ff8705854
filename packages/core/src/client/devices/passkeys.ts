import { keyPair, KithError, parseUrl, type KeyPair } from '@kith/auth'
import { deriveKey, fromHex, toHex } from '@kith/log'
import type { Passkey, PasskeyOptions } from '../../api/people.js'
import type { WaitOptions } from '../../api/values.js'
import { changedError, invalid } from '../../base/errors.js'
import { inWindow } from '../../base/window.js'
import { showProfile } from '../identity/profile.js'
import type { Session } from '../identity/session.js'
import type { Runtime } from '../runtime.js'
import { belongingsOf, takeOver, type Belongings } from './belongings.js'
import { Errand } from './errand.js'
import { ANSWER_MS, reachServers, unanswered, within } from './servers.js'
import { Slate } from './slate.js'
import { checkSupport, disown, makePasskey, usePasskey, type Proof } from './webauthn.js'

/** What providers keep of a name. */
const NAME_LENGTH = 64

const slateSecret = ({ output }: Proof): Uint8Array => deriveKey(output, 'passkey-space')

const readerKey = ({ output }: Proof): KeyPair => keyPair(deriveKey(output, 'passkey-reader'))

/** What a passkey's slate holds: the identity, with that passkey as its only one. */
function contentOf(slate: Slate): Belongings | undefined {
  const [text] = slate.read('identity', slate.owner)[0] ?? []
  return text ? (JSON.parse(text) as Belongings) : undefined
}

/** Waits on a slate among the identity's own spaces. `what` completes "The server did not". */
function waitOn(
  runtime: Runtime,
  slate: Slate,
  what: string,
  holds: () => boolean,
  signal?: AbortSignal,
): Promise<void> {
  const check = (): boolean => {
    if (slate.space.life.closed) throw changedError()
    return holds()
  }
  return within(runtime.platform, [slate.changed], check, {
    ms: ANSWER_MS,
    late: () => unanswered(what),
    signal,
  })
}

/** Makes a passkey that restores the identity. */
export async function addPasskey(
  runtime: Runtime,
  { name: given, signal }: PasskeyOptions,
): Promise<Passkey> {
  if (given !== undefined && (typeof given !== 'string' || given.length > NAME_LENGTH))
    invalid(`A passkey's name is a text of at most ${NAME_LENGTH} characters.`)
  await checkSupport()
  const session = await runtime.whenStarted()
  const { index, identity } = session
  await Promise.all([session.whenLoaded(), reachServers(runtime, 'A passkey', { signal })])
  if (index.failure) throw index.failure
  const own = [...(showProfile(index.profile)?.name ?? '').trim()].slice(0, NAME_LENGTH).join('')
  const name = given?.trim() || own || `Identity …${identity.did.slice(-6)}`
  return leaveIdentity(runtime, session, await makePasskey(runtime.platform, name, signal), { name, signal })
}

/** Leaves the identity where a passkey alone can find and open it. */
export async function leaveIdentity(
  runtime: Runtime,
  session: Session,
  proof: Proof,
  { name = '', signal }: PasskeyOptions,
): Promise<Passkey> {
  const { index, spaces } = session
  let slate: Slate | undefined
  try {
    if (spaces.closed) throw changedError()
    runtime.edited()
    const made = (slate = new Slate(spaces.holdOwn(slateSecret(proof), 'index', { isNew: true })))
    const passkey = { space: made.space.id, name, createdAt: Math.floor(runtime.now()) }
    await waitOn(runtime, made, 'take the passkey', () => made.isReady, signal)
    made.admit(readerKey(proof).did, 'reader')
    made.write('identity', JSON.stringify({ ...belongingsOf(session), passkeys: [[proof.id, passkey]] }))
    await waitOn(runtime, made, 'confirm the passkey', () => made.checkConfirmed(), signal)
    index.keep('passkey', proof.id, passkey)
    await index.flush()
    session.changed.emit()
    return index.lists.passkeys.find(({ id }) => id === proof.id)!
  } catch (error) {
    // Or a passkey that the person takes for failed would work once the upload gets through.
    if (slate?.space.log.roster.fold.root && !slate.space.life.closed) slate.delete()
    disown(proof.id)
    throw error
  } finally {
    slate?.release()
  }
}

/** Deletes what a passkey opens. It stays listed until a server has confirmed that. */
export async function removePasskey(runtime: Runtime, typedId: string): Promise<void> {
  const session = await runtime.whenStarted()
  const { index, spaces } = session
  await session.whenLoaded()
  const [id, passkey] = index.passkeys.find(([id]) => id === String(typedId).trim()) ?? []
  if (!id || !passkey || passkey.isRemoved)
    throw new KithError(
      'not-found',
      'No passkey has that id. They are listed in `passkeys`, and discover() finds any others.',
    )
  await reachServers(runtime, 'Removing a passkey')
  if (spaces.closed) throw changedError()
  const slate = new Slate(spaces.hold(passkey.space))
  try {
    const isKnown = (): boolean => {
      if (slate.owner || slate.space.isDeleted) return true
      if (!slate.denial) return false
      throw new KithError(
        'not-found',
        'No server within reach has this passkey. Connect to the one that it was made with, and try again.',
      )
    }
    await waitOn(runtime, slate, 'give the passkey', isKnown)
    slate.delete()
    const { log, routes } = slate.space
    const isGone = (): boolean => routes.isHeld(log.roster.fold.deletion!) || slate.checkConfirmed()
    await waitOn(runtime, slate, 'confirm the removal', isGone)
    index.keep('passkey', id, { ...passkey, isRemoved: true })
    await index.flush()
    session.changed.emit()
    disown(id)
  } finally {
    slate.release()
  }
}

/** Becomes the identity that a passkey opens. */
export async function restoreFromPasskey(runtime: Runtime, { signal }: WaitOptions): Promise<void> {
  await checkSupport()
  await runtime.whenStarted()
  await reachServers(runtime, 'Restoring from a passkey', { signal })
  return fetchIdentity(runtime, await usePasskey(runtime.platform, signal), { signal })
}

/** Fetches what `leaveIdentity` has left, and goes on as that identity. */
export async function fetchIdentity(
  runtime: Runtime,
  proof: Proof,
  { signal }: WaitOptions = {},
): Promise<void> {
  if (runtime.closed) throw changedError()
  const id = toHex(keyPair(slateSecret(proof)).publicKey)
  const errand = new Errand(runtime, readerKey(proof), (spaces) => spaces.hold(id))
  const { slate } = errand
  const instead = 'Pick another passkey, or use the recovery phrase.'
  const isHere = (): boolean => {
    const { denial, space } = slate
    if (denial === 'deleted') throw new KithError('deleted', `This passkey has been removed. ${instead}`)
    // Another server may know of a removal that the first to answer has missed.
    if (!denial) return !space.routes.busy && !!contentOf(slate)
    if (!space.routes.remote.some(({ heard }) => heard)) throw slate.refusal ?? unanswered('answer')
    throw new KithError('not-found', `No server within reach knows this passkey. ${instead}`)
  }
  const belongings = await errand.finish(async () => {
    await errand.wait(isHere, {
      ms: ANSWER_MS,
      late: () => unanswered('give what the passkey opens'),
      signal,
    })
    return contentOf(slate)!
  })
  if (keyPair(fromHex(belongings.secret)).did !== slate.owner)
    throw new KithError('invalid-token', `What this passkey opens is damaged. ${instead}`)
  await takeOver(runtime, belongings)
}

/** Lists the passkeys that were made on other devices. `urls` are the identity's own slates, as relays know them. */
export async function learnPasskeys(
  runtime: Runtime,
  session: Session,
  urls: string[],
  { signal }: WaitOptions,
): Promise<void> {
  const { index, spaces } = session
  await session.whenLoaded()
  const known = new Set(index.passkeys.map(([, { space }]) => space))
  const ids = urls.map((url) => toHex(parseUrl(url).id)).filter((id) => !known.has(id) && !spaces.find(id))
  await inWindow(ids, async (id) => {
    if (spaces.closed) throw changedError()
    // Not among the stored spaces, since it may be a pairing that is under way or was broken off.
    const errand = new Errand(runtime, session.identity, (own) => own.hold(id))
    const { slate } = errand
    const isRead = (): boolean => !!slate.denial || (slate.isReady && !slate.space.busy)
    await errand.finish(() =>
      errand.wait(isRead, { ms: ANSWER_MS, late: () => unanswered('list the passkeys'), signal }),
    )
    for (const [credential, passkey] of slate.space.isDeleted ? [] : (contentOf(slate)?.passkeys ?? []))
      index.keep('passkey', credential, passkey)
  })
  await index.flush()
  session.changed.emit()
}
