namespace DcOpt;

/// <summary>
/// Rates the pieces of a subtracted maximum by the step that each would give (Lu, Zhou and Sun 2019, (5.2)).
/// A piece is known by its slope at x and its gap, the amount by which it lies below the maximum there.
/// </summary>
internal abstract class PieceJudge
{
    /// <summary>Whether the cost is a sum over coordinates, so that <see cref="CoordinateCost"/> may be used.</summary>
    public virtual bool IsSeparable => false;

    /// <summary>Whether the cost is a concave quadratic in the slope, and so <see cref="Move"/> affine.</summary>
    public abstract bool IsQuadratic { get; }

    /// <summary>Whether mixtures of pieces, on the border of the eta-active set, are candidates too.</summary>
    public abstract bool TakesMixtures { get; }

    /// <summary>The best value of the step's model, up to a constant; lower is better.</summary>
    public abstract double Cost(ReadOnlySpan<double> slope, double gap);

    /// <summary>The share of coordinate j in the cost, without the gap.</summary>
    public virtual double CoordinateCost(int j, double slope) => throw new NotSupportedException();

    /// <summary>
    /// The step that this slope gives, in the term's own argument; it is minus the gradient of the cost.
    /// </summary>
    public abstract void Move(ReadOnlySpan<double> slope, Span<double> displacement);
}
