import { fileURLToPath } from 'node:url'
import { runInNewContext } from 'node:vm'
import { gzipSync } from 'node:zlib'
import { build, type Rolldown } from 'vite'
import { expect, test } from 'vitest'
import type * as Auth from '../src/index.js'
import { inviteLink } from '../src/index.js'
import { invite, owner, root, space } from './fixtures.js'

test('the browser bundle is small, and needs neither Node nor crypto.subtle', async () => {
  const entry = fileURLToPath(new URL('../src/index.ts', import.meta.url))
  const [{ output }] = (await build({
    configFile: false,
    logLevel: 'silent',
    resolve: { conditions: ['kith-source', 'browser'] },
    build: { write: false, lib: { entry, formats: ['iife'], name: 'auth' } },
  })) as Rolldown.RolldownOutput[]
  const [{ code, moduleIds }] = output
  expect(moduleIds.filter((id) => /default-plugins|browser-external|ed25519\/node/.test(id))).toEqual([])
  expect(gzipSync(code).length).toBeLessThan(33_000)

  const page = {
    TextEncoder,
    TextDecoder,
    Uint8Array,
    crypto: { getRandomValues: crypto.getRandomValues.bind(crypto) },
  }
  const auth: typeof Auth = runInNewContext(`${code};auth`, page)
  expect(auth.rootGrant(auth.keyPair(space.secret), owner.did, 'doc').token).toBe(root.token)
  const { grant, key } = auth.parseInvite(inviteLink('', invite))
  const accepted = auth.issueGrant(key, grant, { audience: auth.keyPair().did, role: 'writer' })
  expect(auth.verifyGrant(accepted.token).parent?.id).toBe(invite.grant.id)
})
