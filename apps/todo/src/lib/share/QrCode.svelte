<script lang="ts">
  import { encode } from 'uqr'

  let { text }: { text: string } = $props()

  /** The most that any QR code holds. A link grows with each admin that the invite was passed through. */
  const MAX_BYTES = 2953

  let isShown = $state(false)
  const fits = $derived(new TextEncoder().encode(text).length <= MAX_BYTES)

  const pathOf = (modules: boolean[][]): string =>
    modules.flatMap((row, y) => row.map((dark, x) => (dark ? `M${x} ${y}h1v1h-1z` : ''))).join('')
</script>

{#if fits}
  <details bind:open={isShown}>
    <summary>QR code</summary>
    {#if isShown}
      {@const { size, data } = encode(text, { ecc: 'L', border: 4 })}
      <svg role="img" aria-label="QR code to scan" viewBox="0 0 {size} {size}"><path d={pathOf(data)} /></svg>
    {/if}
  </details>
{:else}
  <small>This link is too long for a QR code. Copy it and send it instead.</small>
{/if}

<style>
  summary {
    width: fit-content;
    border-radius: 4px;
    color: var(--accent);
    font-weight: 600;
    cursor: pointer;
  }
  svg {
    display: block;
    margin-top: 0.6rem;
    border-radius: 8px;
    background: white;
    fill: black;
  }
</style>
