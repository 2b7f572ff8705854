// WebKitGTK's driver starts its own small browser, which needs a display.
import { once } from 'node:events'
import { createServer, type AddressInfo } from 'node:net'
import { expect } from '@playwright/test'
import type { Command, Launch } from './driver.js'

const COMMANDS: Record<Command, [method: string, path: string]> = {
  navigate: ['POST', 'url'],
  execute: ['POST', 'execute/sync'],
  actions: ['POST', 'actions'],
  newWindow: ['POST', 'window/new'],
  window: ['GET', 'window'],
  switchTo: ['POST', 'window'],
  closeWindow: ['DELETE', 'window'],
}

/** The driver cannot pick a port and say which. */
async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address() as AddressInfo
  await once(server.close(), 'close')
  return port
}

export const launchWebKit: Launch = async (folder, programs) => {
  const screen = ['-displayfd', '1', '-screen', '0', '1280x800x24', '-nolisten', 'tcp']
  const display = await programs.start('Xvfb', screen).printed(/^(\d+)\n/m)
  const port = await freePort()
  programs.start('WebKitWebDriver', ['--host=127.0.0.1', `--port=${port}`], {
    DISPLAY: `:${display}`,
    GDK_BACKEND: 'x11',
    HOME: folder,
    XDG_DATA_HOME: folder,
    XDG_CACHE_HOME: folder,
    NO_AT_BRIDGE: '1',
    GIO_USE_PROXY_RESOLVER: 'dummy',
    WEBKIT_DISABLE_COMPOSITING_MODE: '1',
  })

  async function send(method: string, path: string, parameters: object = {}): Promise<unknown> {
    const body = method === 'POST' ? JSON.stringify(parameters) : undefined
    const response = await fetch(`http://127.0.0.1:${port}/${path}`, { method, body })
    const { value } = (await response.json()) as { value: { error?: string; message?: string } }
    if (!response.ok) throw new Error(`${path}: ${value.error} ${value.message}`)
    return value
  }

  await expect.poll(() => send('GET', 'status').catch(String)).toMatchObject({ ready: true })
  const { sessionId } = (await send('POST', 'session', { capabilities: {} })) as { sessionId: string }
  return {
    // With a second tab in one window, the driver never finishes a click.
    opens: 'window',
    send: (command, parameters) =>
      send(COMMANDS[command][0], `session/${sessionId}/${COMMANDS[command][1]}`, parameters),
  }
}
