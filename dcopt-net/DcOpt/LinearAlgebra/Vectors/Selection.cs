namespace DcOpt;

/// <summary>Order statistics in linear expected time (Hoare's selection).</summary>
internal static class Selection
{
    // From this length on, the pivot is chosen from a sample of so many values.
    private const int MinSampledLength = 4096;
    private const int Samples = 512;

    // The pivot is this many places of the sample past the target, so that the target lands on the short side.
    private const int SampleMargin = 12;

    /// <summary>The k-th largest value, counting from 1. Reorders the values.</summary>
    public static double KthLargest(Span<double> values, int k)
    {
        var random = new SplitMix(1);
        int low = 0, high = values.Length - 1;
        int target = k - 1;
        while (low < high)
        {
            double pivot = Pivot(values[low..(high + 1)], target - low, ref random);
            int i = low, j = high;
            while (i <= j)
            {
                while (values[i] > pivot)
                    i++;
                while (values[j] < pivot)
                    j--;
                if (i <= j)
                {
                    (values[i], values[j]) = (values[j], values[i]);
                    i++;
                    j--;
                }
            }

            if (target <= j)
                high = j;
            else if (target >= i)
                low = i;
            else
                break;
        }

        return values[target];
    }

    /// <summary>The positions of the k largest scores in increasing order; a tie goes to the earlier one.</summary>
    public static Span<int> Largest(ReadOnlySpan<double> scores, int k, Span<double> scratch, Span<int> positions)
    {
        k = Math.Min(k, scores.Length);
        if (k == 0)
            return [];
        scores.CopyTo(scratch);
        double cut = KthLargest(scratch[..scores.Length], k);
        int ties = 0, count = 0;
        foreach (double score in scratch[..k])
            ties += score == cut ? 1 : 0;
        for (int i = 0; i < scores.Length && count < k; i++)
        {
            if (scores[i] > cut || (scores[i] == cut && ties-- > 0))
                positions[count++] = i;
        }

        return positions[..count];
    }

    /// <summary>
    /// In a long range, a sample shows a value just past the target, which leaves little to do (Floyd and Rivest 1975).
    /// </summary>
    private static double Pivot(ReadOnlySpan<double> values, int target, ref SplitMix random)
    {
        if (values.Length < MinSampledLength)
            return values[(int)(random.Next() * values.Length)];
        Span<double> sample = stackalloc double[Samples];
        foreach (ref double value in sample)
            value = values[(int)(random.Next() * values.Length)];
        int rank = (int)((long)target * Samples / values.Length);
        return KthLargest(sample, 1 + rank + (2 * rank < Samples ? SampleMargin : -SampleMargin));
    }
}
