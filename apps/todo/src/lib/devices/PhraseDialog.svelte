<script lang="ts">
  import Dialog from '../ui/Dialog.svelte'
  import Lazy from '../ui/Lazy.svelte'

  let { onclose }: { onclose: () => void } = $props()
</script>

<Dialog title="Your recovery phrase" {onclose}>
  <Lazy load={() => import('./Phrase.svelte')}>
    {#snippet children(Phrase)}<Phrase onsaved={onclose} />{/snippet}
  </Lazy>
</Dialog>
