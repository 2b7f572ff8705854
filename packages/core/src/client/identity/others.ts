import { keyPair, type KeyPair } from '@kith/auth'
import { toHex } from '@kith/log'
import type { OtherIdentity } from '../../api/people.js'
import type { Stamped } from '../../space/profiles.js'
import { jsonOf, type Records } from '../../storage/records.js'
import { folderOf, type Vault, type Who } from '../../storage/vault.js'
import { spaceSecret } from '../spaces/spaces.js'
import { showProfile } from './profile.js'

/** Each sign-out starts an identity, and on a shared computer most of those are never used. */
async function isWorthListing({ identity, isFiller }: Who, records: Records): Promise<boolean> {
  if (!isFiller) return true
  const index = toHex(keyPair(spaceSecret(identity, 'index')).publicKey)
  return (await records.at(folderOf(identity), 'spaces', index, 'log').list()).length > 0
}

/** The other identities in a storage namespace, the last used first. */
export async function othersOf(
  me: KeyPair,
  vault: Vault,
  records: Records,
): Promise<readonly OtherIdentity[]> {
  const others: Who[] = []
  for (const who of await vault.all())
    if (who.identity.did !== me.did && (await isWorthListing(who, records))) others.push(who)
  const shown = others.map(async ({ identity }) => {
    const record = await records
      .at(folderOf(identity))
      .get('profile')
      .catch(() => null)
    return Object.freeze({
      did: identity.did,
      profile: showProfile((record && jsonOf<Stamped>(record)) ?? null),
    })
  })
  return Object.freeze(await Promise.all(shown))
}
