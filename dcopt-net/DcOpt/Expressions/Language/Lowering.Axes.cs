namespace DcOpt.Modelling;

// The operations that move entries, or act along axes.
internal sealed partial class Lowering
{
    // Running sums are written out, which gives the solver their entries, if they are this short or this small in all.
    private const int LongestWrittenSum = 32;
    private const int MaxWrittenSummands = 1 << 15;

    // One operator serves equal transforms, so that their atoms are shared.
    private readonly Dictionary<string, LinearOperator> transforms = [];

    private Entries Take(Entries array, Window window)
    {
        if (window.IsRun)
            return array.Slice(window.Offset, window.Size);
        if (array.Common is double value)
            return array with { Form = AffineForm.Constant(value, checked(window.Size * array.Width)) };
        return Take(array, window.Places());
    }

    private Entries Take(Entries array, int[] places)
    {
        int[] rows = array.IsComplex ? new int[checked(2 * places.Length)] : places;
        for (int row = 0; array.IsComplex && row < rows.Length; row++)
            rows[row] = 2 * places[row / 2] + row % 2;
        return array with { Form = graph.Gather(array.Form, rows) };
    }

    private Entries Broadcast(Entries array, ReadOnlySpan<int> from, ReadOnlySpan<int> to) =>
        array.Count == Window.Count(to) ? array : Take(array, Window.Broadcast(from, to));

    /// <summary>Exchanges the middle two of four axes, of which the last takes what is left.</summary>
    private Entries Swap(Entries array, int outer, int first, int second) => first == 1 || second == 1
        ? array
        : Take(array, Window.Of(outer, first, second, array.Count / (outer * first * second)).Permuted(0, 2, 1, 3));

    private Entries Concatenate(Expression node, Entries[] parts)
    {
        AffineForm[] forms = Array.ConvertAll(parts, part => part.Promoted(node.IsComplex).Form);
        var joined = new Entries(AffineForm.Concatenate(forms), node.IsComplex);
        int outer = Window.Count(node.Shape.Extents[..node.Parameters[0]]);
        if (outer == 1)
            return joined;
        int[] places = new int[joined.Count];
        int line = places.Length / outer, from = 0, column = 0;
        foreach (Entries part in parts)
        {
            int run = part.Count / outer;
            for (int i = 0; i < part.Count; i++)
                places[i / run * line + column + i % run] = from++;
            column += run;
        }

        return Take(joined, places);
    }

    private Entries Reduce(Expression node, Entries array)
    {
        ReadOnlySpan<int> extents = node.Operands[0].Shape.Extents;
        int[] removed = node.Parameters, kept = [.. Enumerable.Range(0, extents.Length).Except(removed)];
        int block = array.Count / node.Shape.Size;
        if (node.Operation == Operation.Prod)
            return Product(Take(array, Window.Of(extents).Permuted([.. removed, .. kept])), node.Shape.Size);

        // The two parts of a complex entry lie along a further axis, which a sum keeps and a norm removes.
        int parts = extents.Length;
        int[] axes = node.IsComplex ? [.. kept, parts, .. removed] : [.. kept, .. removed, parts];
        AffineForm blocks = Take(array.Form, Window.Of([.. extents, array.Width]).Permuted(axes)).Form;
        return node.Operation switch
        {
            Operation.Sum => blocks.SumBlocks(block),
            Operation.Norm => Apply(new Op.Norm(block * array.Width), blocks),
            _ when block == 1 => blocks,
            Operation.Max => Apply(new Op.Max(block), blocks),
            _ => Apply(new Op.Max(block), blocks.Times(-1)).Times(-1),
        };
    }

    /// <summary>The product of consecutive arrays of this size, by halves.</summary>
    private Entries Product(Entries factors, int size)
    {
        while (factors.Count > size)
        {
            int half = factors.Count / size / 2 * size;
            AffineForm products = Multiply(factors.Slice(0, half), factors.Slice(half, half)).Form;
            AffineForm odd = factors.Slice(2 * half, factors.Count - 2 * half).Form;
            factors = factors with { Form = odd.Size == 0 ? products : AffineForm.Concatenate([products, odd]) };
        }

        return factors;
    }

    private Entries Sort(Expression node, AffineForm array)
    {
        var (outer, length, inner) = Lines.Along(node.Shape.Extents, node.Parameters[0]);
        if (length == 1)
            return array;
        AffineForm sorted = Apply(new Op.Sort(Ordered.Entries, 1, length), Swap(array, outer, length, inner).Form);
        return Swap(sorted, outer, inner, length);
    }

    private AffineForm RunningSums(Expression node, Entries array)
    {
        var lines = Lines.Along([.. node.Shape.Extents, array.Width], node.Parameters[0]);
        if (lines.Length > LongestWrittenSum && (long)lines.Size * lines.Length / 2 > MaxWrittenSummands)
            return Apply(Shared($"{lines}", () => new RunningSum(lines)), array.Form);
        var triangle = new FormWriter(lines.Length, 0);
        for (int row = 0; row < lines.Length; row++)
        {
            for (int column = 0; column <= row; column++)
                triangle.Add(column, 1);
            triangle.EndRow();
        }

        return Combine(triangle.Finish(), lines, array.Form);
    }

    private AffineForm Transform(Expression node, Entries array)
    {
        Lines[] axes = Array.ConvertAll(node.Parameters, axis => Lines.Along(node.Shape.Extents, axis));
        bool isInverse = node.Operation == Operation.Ifft;
        string key = $"{node.Operation} {string.Join(' ', axes)}";
        return Apply(Shared(key, () => new FourierTransform(axes, isInverse)), array.Promoted(true).Form);
    }

    private Op.Operator Shared(string key, Func<LinearOperator> make) =>
        new(transforms.TryGetValue(key, out LinearOperator? known) ? known : transforms[key] = make());
}
