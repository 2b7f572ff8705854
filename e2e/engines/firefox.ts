// Firefox takes WebDriver's commands directly, by Marionette: JSON over TCP, each message after its length.
import { writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { firefoxPath } from '../../scripts/engines.mjs'
import type { Command, Launch } from './driver.js'

const COMMANDS: Record<Command, string> = {
  navigate: 'Navigate',
  execute: 'ExecuteScript',
  actions: 'PerformActions',
  newWindow: 'NewWindow',
  window: 'GetWindowHandle',
  switchTo: 'SwitchToWindow',
  closeWindow: 'CloseWindow',
}

const PREFERENCES = {
  'marionette.port': 0,
  // No name resolves, which keeps all traffic on loopback. The rest spares Firefox the attempts.
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'network.proxy.type': 0,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'dom.push.connection.enabled': false,
  'services.settings.server': 'data:,#remote-settings-dummy/v1',
  'browser.startup.page': 0,
  'browser.newtabpage.enabled': false,
  'dom.ipc.processPrelaunch.enabled': false,
}

type Reply = [kind: 1, id: number, error: { message: string } | null, result: { value?: unknown } | null]

export const launchFirefox: Launch = async (folder, programs) => {
  const lines = Object.entries(PREFERENCES).map(
    (pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});\n`,
  )
  writeFileSync(join(folder, 'user.js'), lines.join(''))
  const args = ['--headless', '--marionette', '--no-remote', '--profile', folder]
  const env = { HOME: folder, MOZ_CRASHREPORTER_DISABLE: '1', MOZ_REMOTE_SETTINGS_DEVTOOLS: '1' }
  const port = await programs.start(firefoxPath()!, args, env).printed(/Listening on port (\d+)\s/)

  const socket = connect(Number(port), '127.0.0.1')
  const waiting = new Map<number, (reply: Reply) => void>()
  let received = Buffer.alloc(0)
  socket.on('data', (bytes) => {
    received = Buffer.concat([received, bytes])
    for (let colon; (colon = received.indexOf(':')) > 0;) {
      const end = colon + 1 + Number(received.toString('ascii', 0, colon))
      if (received.length < end) return
      const reply = JSON.parse(received.toString('utf8', colon + 1, end)) as Reply
      received = received.subarray(end)
      waiting.get(reply[1])?.(reply)
    }
  })
  socket.on('error', () => {})
  socket.on('close', () =>
    waiting.forEach((answer, id) => answer([1, id, { message: 'Firefox has gone.' }, null])),
  )

  async function send(name: string, parameters: object = {}): Promise<unknown> {
    const id = waiting.size + 1
    const message = JSON.stringify([0, id, `WebDriver:${name}`, parameters])
    socket.write(`${Buffer.byteLength(message)}:${message}`)
    const [, , error, result] = await new Promise<Reply>((resolve) => waiting.set(id, resolve))
    if (error) throw new Error(`${name}: ${error.message}`)
    return result && 'value' in result ? result.value : result
  }

  await send('NewSession')
  return { opens: 'tab', send: (command, parameters) => send(COMMANDS[command], parameters) }
}
