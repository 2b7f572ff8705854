<!-- @component An invite link as a QR code, for whoever asks. -->
<script lang="ts">
  import QrCode from '../ui/QrCode.svelte'

  let { link }: { link: string } = $props()

  /** The most that any QR code holds. A link grows with each admin that the invite was passed through. */
  const MAX_BYTES = 2953

  let isShown = $state(false)
</script>

{#if new TextEncoder().encode(link).length <= MAX_BYTES}
  <details bind:open={isShown}>
    <summary>QR code</summary>
    {#if isShown}<QrCode text={link} />{/if}
  </details>
{:else}
  <small>This link is too long for a QR code. Copy it and send it instead.</small>
{/if}

<style>
  summary {
    border-radius: 4px;
    color: var(--accent);
    font-weight: 600;
    line-height: 2.75rem;
    cursor: pointer;
  }
</style>
