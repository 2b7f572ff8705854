<script lang="ts">
  import Icon from './Icon.svelte'

  let { text }: { text: string | null } = $props()
</script>

{#if text}
  <p class="banner problem" role="alert"><Icon name="alert" />{text}</p>
{/if}
