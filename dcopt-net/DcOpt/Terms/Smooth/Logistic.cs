using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>Σ log(1 + exp(−yᵢaᵢᵀx)).</summary>
/// <param name="A">The matrix.</param>
/// <param name="y">The labels, either ±1 or 0 and 1; a matrix has a column for each right-hand side.</param>
/// <param name="weights">A factor on the loss of each row or of each target, or null.</param>
[method: OverloadResolutionPriority(-1)]
public sealed class Logistic(LinearOperator A, Values y, Values? weights = null)
    : RowLoss(Real(A, nameof(Logistic)), Signs(y), nameof(y), weights)
{
    /// <summary>Creates the term for one right-hand side. Empty weights stand for none.</summary>
    public Logistic(LinearOperator A, ReadOnlySpan<double> y, ReadOnlySpan<double> weights = default)
        : this(A, new Values(y), Given(weights))
    {
    }

    /// <summary>Creates the term from Math.NET vectors.</summary>
    public Logistic(LinearOperator A, MathNetVector y, MathNetVector? weights = null)
        : this(A, Values.EntriesOf(y), weights is null ? [] : Values.EntriesOf(weights))
    {
    }

    internal override Traits Traits => base.Traits | Traits.FlatTails;

    internal override double LargestCurvature => 0.25;

    private protected override void Losses(
        ReadOnlySpan<double> z, ReadOnlySpan<double> y, Span<double> losses, Span<double> slopes)
    {
        int i = 0;
        for (; i <= z.Length - Vector<double>.Count; i += Vector<double>.Count)
        {
            var (loss, slope) = Lanes(new(z[i..]), new(y[i..]));
            loss.CopyTo(losses[i..]);
            slope.CopyTo(slopes[i..]);
        }

        for (; i < z.Length; i++)
        {
            var (loss, slope) = Lanes(new(z[i]), new(y[i]));
            (losses[i], slopes[i]) = (loss[0], slope[0]);
        }
    }

    private protected override double Curvature(double z, double y)
    {
        double small = Math.Exp(-Math.Abs(z));
        return small / ((1 + small) * (1 + small));
    }

    // Only exp(−|margin|) is formed, so nothing overflows; the correction keeps its digits in log(1 + small).
    private static (Vector<double> Loss, Vector<double> Slope) Lanes(Vector<double> z, Vector<double> y)
    {
        Vector<double> one = Vector<double>.One;
        Vector<double> margin = y * z;
        Vector<double> small = Vector.Exp(-Vector.Abs(margin));
        Vector<double> sum = one + small;
        Vector<long> wrong = Vector.LessThan(margin, Vector<double>.Zero);
        Vector<double> logarithm = Vector.Log(sum) + (small - (sum - one)) / sum;
        Vector<double> loss = logarithm - Vector.ConditionalSelect(wrong, margin, Vector<double>.Zero);
        return (loss, -y * Vector.ConditionalSelect(wrong, one, small) / sum);
    }

    private static Values Signs(Values labels)
    {
        ArgumentNullException.ThrowIfNull(labels, "y");
        ReadOnlySpan<double> y = labels.Span;
        Require.AllFinite(y, nameof(y));
        double negative = y.Contains(0.0) ? 0 : -1;
        var signs = new double[y.Length];
        for (int i = 0; i < y.Length; i++)
        {
            if (y[i] != 1 && y[i] != negative)
            {
                throw new ArgumentException(
                    $"y must hold the labels -1 and 1, or 0 and 1, but holds {Require.Text(y[i])}.");
            }

            signs[i] = y[i] == 1 ? 1 : -1;
        }

        return labels.IsScalar ? signs[0] : new Values(signs, labels.Shape);
    }
}
