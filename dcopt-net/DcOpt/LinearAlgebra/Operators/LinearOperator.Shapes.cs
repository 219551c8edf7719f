namespace DcOpt;

// What a matrix says of the arrays on its two sides. Whoever makes the matrix sets these, before anyone else sees it.
public abstract partial class LinearOperator
{
    /// <summary>The shape of x.</summary>
    internal Shape Domain
    {
        get => field ?? new Shape(Columns);
        set;
    }

    /// <summary>The shape of Ax.</summary>
    internal Shape Range
    {
        get => field ?? new Shape(Rows);
        set;
    }

    /// <summary>The doubles in one entry of x: 2 if it is a real and an imaginary part, and otherwise 1.</summary>
    internal int DomainWidth { get; set; } = 1;

    /// <summary>The same for Ax.</summary>
    internal int RangeWidth { get; set; } = 1;

    /// <summary>Whether the products are known to have only single precision.</summary>
    internal bool RoundsToSingles { get; set; }

    /// <summary>
    /// The matrix that goes with these targets: this one, or for several right-hand sides along a further last axis,
    /// one that multiplies as many columns of x.
    /// </summary>
    internal LinearOperator ForTargets(Shape? targets, string name, bool stacksProducts = false)
    {
        if (targets is null || targets.Size == Rows)
            return this;
        int count = targets.Extents[^1] / RangeWidth;
        if (targets.Rank == 1)
            Require.Length(count, Rows / RangeWidth, name, "the number of rows of A is");
        int[] entries = [.. targets.Extents[..^1], count];
        Require.That(
            targets.Rank > 1 && (long)count * Rows == targets.Size,
            $"{name} has shape ({string.Join(", ", entries)}), but the number of rows of A is {Rows / RangeWidth}.");
        return new Columnwise(this, count, stacksProducts);
    }

    /// <summary>
    /// This real matrix, acting on a complex x. A sparse one is copied, so that it stays a stored matrix.
    /// </summary>
    internal LinearOperator OnComplex()
    {
        Require.That(DomainWidth == 1 && RangeWidth == 1, "A is complex already.");
        LinearOperator pairs = IsExplicit && !HasDenseLines
            ? ComplexSparse.From(Rows, Columns, Entries().Select(entry => (entry.Row, entry.Column, entry.Value, 0.0)))
            : new Columnwise(this, 2, stacksProducts: false);
        (pairs.Domain, pairs.Range) = (Domain.InPairs(), Range.InPairs());
        return pairs.MarkedComplex();
    }

    /// <summary>Notes that the entries on both sides are pairs of a real and an imaginary part.</summary>
    internal LinearOperator MarkedComplex()
    {
        (DomainWidth, RangeWidth) = (2, 2);
        return this;
    }
}
