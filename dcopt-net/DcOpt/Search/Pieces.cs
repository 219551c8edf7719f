namespace DcOpt;

/// <summary>
/// Groups of entries that the problem treats alike, so that exchanging two of them changes nothing: the centres of a
/// clustering, the pieces of a maximum, the circles of a packing. The shapes of the variables suggest groupings, and
/// an exchange tests them, so the terms may be black boxes.
/// </summary>
internal static class Pieces
{
    /// <summary>A flat variable is tried in runs of up to this many entries.</summary>
    private const int MaxWidth = 4;

    /// <summary>The most groupings that are tested.</summary>
    private const int MaxGroupings = 12;

    /// <summary>An exchange may change a value by this share of what a disturbance does, for rounding.</summary>
    private const double SameShare = 1e-8;

    /// <summary>The size of that disturbance, relative to x.</summary>
    private const double Disturbance = 0.1;

    /// <summary>The entries of each piece, or null if there are none.</summary>
    public static int[][]? Find(LocalSearch search, bool triesFlat)
    {
        double[]? point = null;
        (double Value, double Violation) level = default, margin = default;
        bool IsSymmetry(int[] one, int[] other)
        {
            // At a minimum pieces may coincide, and slack rows show nothing. So the test is made some way off.
            if (point is null)
            {
                point = new double[search.X.Length];
                search.Random.Fill(point);
                Vec.Step(search.X, Disturbance * search.Scale, point, point);
                level = search.Trials.Measure(point);
                margin = (SameShare * Math.Abs(level.Value - search.Value), SameShare * level.Violation);
            }

            double[] exchanged = [.. point];
            one.Scatter(other.Gather(point), exchanged);
            other.Scatter(one.Gather(point), exchanged);
            var (value, violation) = search.Trials.Measure(exchanged);
            return Math.Abs(value - level.Value) <= margin.Value + Rounding.Noise(value)
                && Math.Abs(violation - level.Violation) <= margin.Violation;
        }

        foreach (var (count, pieceAt) in Groupings(search.Problem.Binding, triesFlat).Take(MaxGroupings))
        {
            if (count < 2 || !HaveSameBounds(search.Problem.Simple.Box, pieceAt(0), pieceAt(1)))
                continue;
            if (!IsSymmetry(pieceAt(0), pieceAt(1)))
                continue;

            // A flat variable may end in a few other unknowns.
            for (int last = count - 1; last >= Math.Max(1, count - 1 - MaxWidth); last--)
            {
                if (last == 1 || IsSymmetry(pieceAt(0), pieceAt(last)))
                    return last == 1 && count > 2 ? null : [.. Enumerable.Range(0, last + 1).Select(pieceAt)];
            }
        }

        return null;
    }

    private static bool HaveSameBounds(Limits? box, int[] one, int[] other) =>
        one.Zip(other).All(pair => Limits.At(box, pair.First) == Limits.At(box, pair.Second));

    private static IEnumerable<(int Count, Func<int, int[]> PieceAt)> Groupings(Binding binding, bool triesFlat)
    {
        var blocks = binding.Layout?.Blocks ?? [(0, binding.Shape)];
        foreach (var block in blocks.Where(block => block.Shape.Rank >= 2))
        {
            foreach (bool byRows in new[] { true, false })
            {
                // Other variables may have an entry or a line for each piece, as the offsets of affine functions do.
                int count = byRows ? block.Shape.Extents[0] : block.Shape.Extents[^1];
                if (blocks.Count(other => other.Shape.Extents.Contains(count)) > 1)
                    yield return (count, i => [.. blocks.SelectMany(other => Line(other, count, byRows, i))]);
                yield return (count, i => [.. Line(block, count, byRows, i)]);
            }
        }

        // Pieces may also be variables of their own, or have an entry in each of several vectors.
        if (blocks.Count > 1 && blocks[0].Shape is { Rank: 1, Size: int length })
        {
            var alike = blocks.Where(block => block.Shape.Size == length).ToArray();
            yield return (alike.Length, i => [.. Enumerable.Range(alike[i].First, length)]);
            yield return (length, i => [.. alike.Select(block => block.First + i)]);
        }

        var (first, shape) = blocks.MaxBy(block => block.Shape.Size);
        if (!triesFlat || shape.Rank != 1)
            yield break;
        foreach (int width in Enumerable.Range(1, MaxWidth))
            yield return (shape.Size / width, i => [.. Enumerable.Range(first + i * width, width)]);
    }

    /// <summary>Row or column i of a variable that has so many; the preferred kind if it has both.</summary>
    private static IEnumerable<int> Line((int First, Shape Shape) block, int count, bool byRows, int i)
    {
        var (first, shape) = block;
        bool hasRows = shape.Rank > 0 && shape.Extents[0] == count;
        bool hasColumns = shape.Rank > 0 && shape.Extents[^1] == count;
        int length = shape.Size / count;
        if (hasRows && (byRows || !hasColumns))
            return Enumerable.Range(first + i * length, length);
        return hasColumns ? Enumerable.Range(0, length).Select(k => first + k * count + i) : [];
    }
}
