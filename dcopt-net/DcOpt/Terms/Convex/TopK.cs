namespace DcOpt;

/// <summary>lam times the sum of the k largest magnitudes. L1 − TopK vanishes exactly on k-sparse vectors (Gotoh, Takeda and Tono 2018).</summary>
/// <param name="lam">The weight.</param>
/// <param name="k">How many magnitudes count, at least 1.</param>
public class TopK(double lam, int k) : Term, IProxInBox, IMaxOfPieces
{
    private readonly double lam = Require.NonNegative(lam);
    private readonly int k = Require.AtLeast(k, 1);
    private double[] scores = [], scratch = [], trial = [];
    private int[] chosen = [];

    bool IMaxOfPieces.SuitsAnyProx => true;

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
        double threshold = step * lam, top = 0;
        for (int j = 0; j < v.Length; j++)
            top = Math.Max(top, Math.Abs(Limits.Clip(box, j, v[j])));
        double level = k >= v.Length ? 0 : Roots.OfDecreasing(new LevelEquation(v, box, threshold, k), 0, top);
        for (int j = 0; j < v.Length; j++)
            u[j] = Limits.Clip(box, j, Math.CopySign(Math.Min(Math.Abs(v[j]), Math.Max(level, Math.Abs(v[j]) - threshold)), v[j]));
    }

    /// <summary>A piece is k coordinates with signs. Those near the k-th magnitude compete by what they would gain.</summary>
    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        double value = Gradient(x, slope), inside = double.PositiveInfinity, outside = double.NegativeInfinity;
        foreach (int j in Largest(x))
            (inside, scores[j]) = (Math.Min(inside, scores[j]), double.NegativeInfinity);
        foreach (double score in scores)
            outside = Math.Max(outside, score);
        if (lam == 0 || lam * Math.Min(inside - outside, 2 * inside) > eta)
            return true;
        if (!judge.IsSeparable)
        {
            trial.AsSpan().Clear();
            judge.Move(trial, scratch);
        }

        for (int j = 0; j < x.Length; j++)
        {
            double size = lam * Math.Abs(x[j]), along = x[j] < 0 ? -lam : lam, gain = Gain(j, along, x, judge), against = Gain(j, -along, x, judge);
            (trial[j], gain) = 2 * size <= eta && against > gain ? (-along, against) : (along, gain);
            scores[j] = size < lam * inside - eta ? double.NegativeInfinity : size > lam * outside + eta ? double.PositiveInfinity : gain;
        }

        Span<int> winners = Selection.Largest(scores, k, scratch, chosen);
        scores.AsSpan().Clear();
        foreach (int j in winners)
            scores[j] = trial[j];
        if (judge.IsSeparable || judge.Cost(scores, value - Vec.Dot(scores, x)) < judge.Cost(slope, 0))
            scores.CopyTo(slope);
        return judge.IsSeparable;
    }

    private protected override void Prepare(Binding binding) =>
        (scores, scratch, trial, chosen) = (new double[Size], new double[Size], new double[Size], new int[Math.Min(k, Size)]);

    private double Gain(int j, double slope, ReadOnlySpan<double> x, PieceJudge judge) =>
        slope * x[j] + (judge.IsSeparable ? judge.CoordinateCost(j, 0) - judge.CoordinateCost(j, slope) : slope * scratch[j]);

    private Span<int> Largest(ReadOnlySpan<double> x)
    {
        System.Numerics.Tensors.TensorPrimitives.Abs(x, scores);
        return Selection.Largest(scores, k, scratch, chosen);
    }

    private readonly ref struct LevelEquation(ReadOnlySpan<double> v, Limits? box, double threshold, int k) : IScalarFunction
    {
        private readonly ReadOnlySpan<double> v = v;

        public double At(double t)
        {
            double pull = 0;
            for (int j = 0; j < v.Length; j++)
            {
                var (sign, least, most) = Limits.Side(box, j, v[j]);
                pull += t >= most ? 0 : t < least ? threshold : Vec.Clip(sign * v[j] - t, 0, threshold);
            }

            // A flat stretch at zero counts as negative, so that the search runs to its left end.
            return pull > k * threshold ? pull - k * threshold : Math.Min(pull - k * threshold, -double.Epsilon);
        }
    }
}
