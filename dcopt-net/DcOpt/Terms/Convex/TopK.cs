using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>
/// lam times the sum of the k largest magnitudes. L1 − TopK vanishes exactly on k-sparse vectors (Gotoh, Takeda and
/// Tono 2018).
/// </summary>
/// <param name="lam">The weight.</param>
/// <param name="k">How many magnitudes count, at least 1.</param>
public class TopK(double lam, int k) : Term, IProxInBox, IMaxOfPieces, ILargestMagnitudes, IBlockwise
{
    private readonly double lam = Require.NonNegative(lam);
    private readonly int k = Require.AtLeast(k, 1);
    private double[] scores = [], scratch = [], trial = [];
    private int[] chosen = [];

    bool IMaxOfPieces.SuitsAnyProx => true;

    double ILargestMagnitudes.Weight => lam;

    int ILargestMagnitudes.Count => Math.Min(k, Size);

    int IBlockwise.BlockSize => Size;

    internal override Traits Traits => Traits.Norm;

    internal override double Value(ReadOnlySpan<double> x)
    {
        double sum = 0;
        foreach (int j in Largest(x))
            sum += Math.Abs(x[j]);
        return Vec.IsFinite(x) ? lam * sum : Vec.MaxAbs(x);
    }

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        gradient.Clear();
        foreach (int j in Largest(x))
            gradient[j] = lam * Vec.Sign(x[j]);
        return Vec.Dot(gradient, x);
    }

    bool IProxInBox.AcceptsBox(Limits box) => true;

    // The sum is the least kτ + Σ max(|uⱼ| − τ, 0) over τ ≥ 0, which is separable once τ is known.
    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        double threshold = step * lam;
        double level = Level(v, threshold, box);
        for (int j = 0; j < v.Length; j++)
        {
            // A magnitude above the level shrinks by the threshold, but not past the level.
            double magnitude = Math.Min(Math.Abs(v[j]), Math.Max(level, Math.Abs(v[j]) - threshold));
            u[j] = Limits.Clip(box, j, Math.CopySign(magnitude, v[j]));
        }
    }

    /// <summary>The magnitudes that end at the level move as one, unless that is zero.</summary>
    void IBlockwise.Stiffness(int block, ReadOnlySpan<double> v, double step, BlockStiffness stiffness)
    {
        double threshold = step * lam, level = Level(v, threshold, null);
        for (int j = 0; j < v.Length; j++)
            stiffness.Diagonal[j] = Math.Abs(v[j]) >= level && Math.Abs(v[j]) - threshold < level ? 1 : 0;
        if (level == 0)
            return;
        stiffness.PoolMarked();
        for (int j = 0; j < v.Length; j++)
            stiffness.First[j] *= Vec.Sign(v[j]);
    }

    /// <summary>
    /// A piece is k coordinates with signs. Those near the k-th magnitude compete by what they would gain.
    /// </summary>
    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        double value = Gradient(x, slope);
        var (inside, outside) = MagnitudesAtBorder(x);
        if (lam == 0 || lam * Math.Min(inside - outside, 2 * inside) > eta)
            return true;
        if (!judge.IsSeparable)
        {
            trial.AsSpan().Clear();
            judge.Move(trial, scratch);
        }

        for (int j = 0; j < x.Length; j++)
        {
            double size = lam * Math.Abs(x[j]);
            (trial[j], scores[j]) = BestSign(j, x, mayFlip: 2 * size <= eta, judge);

            // A coordinate far from the border stays on its side.
            if (size < lam * inside - eta)
                scores[j] = double.NegativeInfinity;
            else if (size > lam * outside + eta)
                scores[j] = double.PositiveInfinity;
        }

        Span<int> winners = Selection.Largest(scores, k, scratch, chosen);
        Span<double> candidate = scores;
        candidate.Clear();
        foreach (int j in winners)
            candidate[j] = trial[j];
        if (judge.IsSeparable || judge.Cost(candidate, value - Vec.Dot(candidate, x)) < judge.Cost(slope, 0))
            candidate.CopyTo(slope);
        return judge.IsSeparable;
    }

    private protected override void Prepare(Binding binding)
    {
        scores = new double[Size];
        scratch = new double[Size];
        trial = new double[Size];
        chosen = new int[Math.Min(k, Size)];
    }

    private double Level(ReadOnlySpan<double> v, double threshold, Limits? box)
    {
        double top = 0;
        for (int j = 0; j < v.Length; j++)
            top = Math.Max(top, Math.Abs(Limits.Clip(box, j, v[j])));
        return k >= v.Length ? 0 : Roots.OfDecreasing(new LevelEquation(v, box, threshold, k), 0, top);
    }

    /// <summary>The least of the k largest magnitudes, and the largest of the others.</summary>
    private (double Inside, double Outside) MagnitudesAtBorder(ReadOnlySpan<double> x)
    {
        double inside = double.PositiveInfinity;
        foreach (int j in Largest(x))
        {
            inside = Math.Min(inside, scores[j]);
            scores[j] = double.NegativeInfinity;
        }

        double outside = double.NegativeInfinity;
        foreach (double score in scores)
            outside = Math.Max(outside, score);
        return (inside, outside);
    }

    private (double Slope, double Gain) BestSign(int j, ReadOnlySpan<double> x, bool mayFlip, PieceJudge judge)
    {
        double along = x[j] < 0 ? -lam : lam;
        double gain = Gain(j, along, x, judge);
        double flippedGain = Gain(j, -along, x, judge);
        return mayFlip && flippedGain > gain ? (-along, flippedGain) : (along, gain);
    }

    /// <summary>For a cost that is not separable, the gain is estimated from the step held in the scratch.</summary>
    private double Gain(int j, double slope, ReadOnlySpan<double> x, PieceJudge judge)
    {
        double saving = judge.IsSeparable
            ? judge.CoordinateCost(j, 0) - judge.CoordinateCost(j, slope)
            : slope * scratch[j];
        return slope * x[j] + saving;
    }

    /// <summary>The positions of the k largest magnitudes. All the magnitudes are left in the scores.</summary>
    private Span<int> Largest(ReadOnlySpan<double> x)
    {
        TensorPrimitives.Abs(x, scores);
        return Selection.Largest(scores, k, scratch, chosen);
    }

    /// <summary>At the level τ, the magnitudes shrink by k thresholds in total.</summary>
    private readonly ref struct LevelEquation(ReadOnlySpan<double> v, Limits? box, double threshold, int k)
        : IScalarFunction
    {
        private readonly ReadOnlySpan<double> v = v;

        public double At(double t)
        {
            double shrinkage = 0;
            for (int j = 0; j < v.Length; j++)
            {
                var (sign, least, most) = Limits.Side(box, j, v[j]);
                if (t >= most)
                    continue;
                shrinkage += t < least ? threshold : Vec.Clip(sign * v[j] - t, 0, threshold);
            }

            // A flat stretch at zero counts as negative, so that the search runs to its left end.
            double surplus = shrinkage - k * threshold;
            return shrinkage > k * threshold ? surplus : Math.Min(surplus, -double.Epsilon);
        }
    }
}
