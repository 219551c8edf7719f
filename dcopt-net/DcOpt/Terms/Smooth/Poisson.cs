using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>Σ exp(aᵢᵀx) − yᵢaᵢᵀx, the Poisson loss with a log link.</summary>
public sealed class Poisson : RowLoss
{
    /// <summary>Creates the loss.</summary>
    /// <param name="A">The matrix.</param>
    /// <param name="y">The counts, at least 0; a matrix has a column for each right-hand side.</param>
    /// <param name="weights">A factor on the loss of each row or of each target, or null.</param>
    [OverloadResolutionPriority(-1)]
    public Poisson(LinearOperator A, Values y, Values? weights = null)
        : base(Real(A, nameof(Poisson)), y, nameof(y), weights) => y.NonNegative(nameof(y));

    /// <summary>Creates the term for one right-hand side. Empty weights stand for none.</summary>
    public Poisson(LinearOperator A, ReadOnlySpan<double> y, ReadOnlySpan<double> weights = default)
        : this(A, new Values(y), Given(weights))
    {
    }

    /// <summary>Creates the term from Math.NET vectors.</summary>
    public Poisson(LinearOperator A, MathNetVector y, MathNetVector? weights = null)
        : this(A, Values.EntriesOf(y), weights is null ? [] : Values.EntriesOf(weights))
    {
    }

    internal override Traits Traits => base.Traits | Traits.FlatTails;

    internal override double LargestCurvature => double.PositiveInfinity;

    private protected override void Losses(
        ReadOnlySpan<double> z, ReadOnlySpan<double> y, Span<double> losses, Span<double> slopes)
    {
        for (int i = 0; i < z.Length; i++)
        {
            double mean = Math.Exp(z[i]);
            (losses[i], slopes[i]) = (mean - y[i] * z[i], mean - y[i]);
        }
    }

    private protected override double Curvature(double z, double y) => Math.Exp(z);
}
