namespace DcOpt;

/// <summary>Columns of a <see cref="SideBySide"/>: a selection from each block, scaled as it is read.</summary>
internal sealed class SideBySideColumns(SideBySide matrix) : ColumnSet
{
    private readonly Share[] shares = [.. matrix.Blocks.Select(block => new Share(block))];
    private readonly SquareMatrix ownGram = new();
    private readonly double[] column = new double[matrix.Rows];

    // For each column its share, or null for a column of zeros, and its place there.
    private (Share? Share, int Place)[] members = [];
    private int[] entering = [];
    private double[] onShare = [];

    public override long Entries
    {
        get
        {
            long entries = 0;
            foreach (Share share in shares)
                entries += share.Set.Entries;
            return entries;
        }
    }

    public override bool HasColumnAccess => Array.TrueForAll(shares, share => share.Set.HasColumnAccess);

    public override void Clear()
    {
        base.Clear();
        foreach (Share share in shares)
            share.Set.Clear();
    }

    public override void Append(ReadOnlySpan<int> columns)
    {
        Vec.Grow(ref members, Count + columns.Length);
        Vec.Grow(ref onShare, Count + columns.Length);
        Vec.Grow(ref entering, columns.Length);
        members.AsSpan(Count, columns.Length).Clear();
        foreach (Share share in shares)
        {
            int count = 0;
            for (int k = 0; k < columns.Length; k++)
            {
                int own = columns[k] - share.Block.First, place = share.Set.Count + count;
                if (own < 0 || own >= share.Block.Matrix.Columns)
                    continue;
                share.Positions[place] = Count + k;
                members[Count + k] = (share, place);
                entering[count++] = own;
            }

            if (count > 0)
                share.Set.Append(entering.AsSpan(0, count));
        }

        Count += columns.Length;
    }

    public override double Dot(int k, ReadOnlySpan<double> y) =>
        members[k] is ({ } share, int place) ? share.Scale * share.Set.Dot(place, y) : 0;

    public override void AddTo(int k, double scale, ReadOnlySpan<double> weights, Span<double> y)
    {
        if (members[k] is ({ } share, int place))
            share.Set.AddTo(place, scale * share.Scale, weights, y);
    }

    public override void Erase(int k, Span<double> y) => members[k].Share?.Set.Erase(members[k].Place, y);

    public override double SquaredNorm(int k, ReadOnlySpan<double> weights) =>
        members[k] is ({ } share, int place) ? share.Scale * share.Scale * share.Set.SquaredNorm(place, weights) : 0;

    public override void Multiply(ReadOnlySpan<double> coefficients, Span<double> result)
    {
        result.Clear();
        foreach (Share share in shares)
        {
            for (int place = 0; place < share.Set.Count; place++)
                onShare[place] = coefficients[share.Positions[place]];
            if (share.Set.Count == 0)
                continue;
            share.Set.Multiply(onShare, column);
            Vec.AddScaled(share.Scale, column, result);
        }
    }

    public override void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result)
    {
        result[..Count].Clear();
        foreach (Share share in shares)
        {
            if (share.Set.Count > 0)
                share.Set.MultiplyTransposed(y, onShare);
            for (int place = 0; place < share.Set.Count; place++)
                result[share.Positions[place]] = share.Scale * onShare[place];
        }
    }

    public override void Gram(int first, ReadOnlySpan<double> weights, SquareMatrix gram)
    {
        for (int k = first; k < Count; k++)
            gram.LowerRow(k).Clear();
        for (int a = 0; a < shares.Length; a++)
        {
            WithinShare(shares[a], first, weights, gram);
            for (int b = 0; b < a; b++)
                BetweenShares(shares[a], shares[b], first, weights, gram);
        }
    }

    private void WithinShare(Share share, int first, ReadOnlySpan<double> weights, SquareMatrix gram)
    {
        int known = share.CountBefore(first);
        if (known == share.Set.Count)
            return;
        ownGram.Resize(share.Set.Count);
        share.Set.Gram(known, weights, ownGram);
        for (int place = known; place < share.Set.Count; place++)
        {
            Span<double> row = gram.Row(share.Positions[place]), own = ownGram.LowerRow(place);
            for (int other = 0; other <= place; other++)
                row[share.Positions[other]] = share.Scale * share.Scale * own[other];
        }
    }

    /// <summary>Forms all the columns of one side, or the new ones of both, whichever reads less.</summary>
    private void BetweenShares(Share a, Share b, int first, ReadOnlySpan<double> weights, SquareMatrix gram)
    {
        if (a.Set.Count == 0 || b.Set.Count == 0)
            return;
        double forEachOfA = matrix.Rows + b.Set.Entries, forEachOfB = matrix.Rows + a.Set.Entries;
        if (a.Set.Count * forEachOfA > b.Set.Count * forEachOfB)
            (a, b, forEachOfA, forEachOfB) = (b, a, forEachOfB, forEachOfA);
        int knownOfA = a.CountBefore(first), knownOfB = b.CountBefore(first);
        bool formsAllOfA = knownOfA * forEachOfA < (b.Set.Count - knownOfB) * forEachOfB;
        Products(a, formsAllOfA ? 0 : knownOfA, b, first, weights, gram);
        Products(b, formsAllOfA ? b.Set.Count : knownOfB, a, first, weights, gram);
    }

    /// <summary>The products of the columns of one share, from a place on, with all those of another.</summary>
    private void Products(
        Share formed, int from, Share other, int first, ReadOnlySpan<double> weights, SquareMatrix gram)
    {
        for (int place = from; place < formed.Set.Count; place++)
        {
            onShare.AsSpan(0, formed.Set.Count).Clear();
            onShare[place] = formed.Scale * other.Scale;
            column.AsSpan().Clear();
            if (formed.Set.HasColumnAccess)
                formed.Set.AddTo(place, onShare[place], [], column);
            else
                formed.Set.Multiply(onShare, column);
            if (!weights.IsEmpty)
                Vec.Multiply(column, weights, column);
            other.Set.MultiplyTransposed(column, onShare);
            for (int k = 0, own = formed.Positions[place]; k < other.Set.Count; k++)
            {
                if (Math.Max(own, other.Positions[k]) is int row && row >= first)
                    gram[row, Math.Min(own, other.Positions[k])] = onShare[k];
            }
        }
    }

    /// <summary>The columns selected from one block.</summary>
    private sealed class Share(SideBySide.Block block)
    {
        public SideBySide.Block Block => block;

        public double Scale => block.Scale;

        public ColumnSet Set { get; } = block.Matrix.SelectColumns();

        /// <summary>The position of each among all the selected columns; they rise.</summary>
        public int[] Positions { get; } = new int[block.Matrix.Columns];

        public int CountBefore(int position) =>
            Positions.AsSpan(0, Set.Count).BinarySearch(position) is int found && found < 0 ? ~found : found;
    }
}
