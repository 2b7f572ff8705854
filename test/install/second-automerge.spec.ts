import { once } from 'node:events'
import { existsSync } from 'node:fs'
import type { AddressInfo } from 'node:net'
import { join } from 'node:path'
import { Repo } from '@automerge/automerge-repo'
import { WebSocketServerAdapter } from '@automerge/automerge-repo-network-websocket'
import { expect } from '@playwright/test'
import { WebSocketServer } from 'ws'
import { test } from './packed.js'
import type { Sandbox } from './project.js'

const SEEN = {
  handle: ['one two', 2],
  patches: ['count', 'text'],
  earlier: 'one',
  plain: [['repo', 'Kith'], 2],
}

let box: Sandbox
let sockets: WebSocketServer
let app: string, stock: string

test.beforeAll(async ({ packed }) => {
  box = packed.box
  app = await packed.project('second-automerge')
  // Kith has a copy of its own, and automerge-repo the app's.
  const nested = (name: string) =>
    existsSync(join(app, 'node_modules/@kith/core/node_modules/@automerge', name))
  expect([nested('automerge'), nested('automerge-repo')]).toEqual([true, false])
  await once((sockets = new WebSocketServer({ port: 0, host: '127.0.0.1' })), 'listening')
  new Repo({ network: [new WebSocketServerAdapter(sockets)], sharePolicy: async () => false })
  stock = `ws://127.0.0.1:${(sockets.address() as AddressInfo).port}`
})

test.afterAll(() => sockets.close())

const script = async (...args: string[]) =>
  JSON.parse(await box.run(app, process.execPath, 'script.js', box.sync, stock, ...args))

test('beside Automerge 3.4, handles and plain documents work in Node, imported or not', async () => {
  expect(await script()).toEqual(SEEN)
  expect(await script('imports')).toEqual(SEEN)
})

for (const mode of ['dev', 'build'] as const) {
  test(`beside Automerge 3.4, they work in a Vite app (${mode})`, async ({ open }) => {
    const page = await open(await box.vite(app, mode), { sync: box.sync, stock })
    expect(JSON.parse(await page.locator('output').innerText())).toEqual(SEEN)
  })
}

test('beside Automerge 2, a handle names a fix that works', async () => {
  const quick = ['--prefer-offline', '--no-audit', '--no-fund']
  await box.run(app, 'npm', 'install', '@automerge/automerge@2.2.9', ...quick)
  const refusal = await script()
  expect(refusal).toEqual({ code: 'not-initialized', message: expect.stringMatching(/second copy.*: npm /) })
  await box.run(app, 'npm', ...refusal.message.split(': npm ')[1].split(' '), ...quick)
  expect(await script()).toEqual(SEEN)
})
