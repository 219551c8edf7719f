namespace DcOpt;

/// <summary>
/// Σ wᵢ·(the i-th largest entry or magnitude), for weights that do not increase. Its prox pools adjacent violators
/// (Bogdan, van den Berg, Sabatti, Su and Candès 2015).
/// </summary>
internal sealed class SortedSum : Term, IMaxOfPieces, IBlockwise
{
    // Every trial of another piece is a whole step, so only this many are made.
    private const int MaxTrials = 64;

    private readonly double[] weights;
    private readonly bool ofMagnitudes;

    private readonly int falls;

    // The least fall from one weight to the next that is not zero.
    private readonly double leastFall = double.PositiveInfinity;

    // Minus the values in rising order, and the entries that they came from.
    private double[] keys = [];
    private int[] order = [];

    private double[] trial = [], move = [];
    private int[] poolEnds = [];

    public SortedSum(double[] weights, bool ofMagnitudes)
    {
        Require.That(weights.Length > 0, "weights must not be empty.");
        Require.AllFinite(weights, nameof(weights));
        Require.That(!ofMagnitudes || weights[^1] >= 0, "weights must not be negative.");
        (this.weights, this.ofMagnitudes) = ([.. weights], ofMagnitudes);
        for (int i = 1; i < weights.Length; i++)
        {
            Require.That(weights[i] <= weights[i - 1], "weights must not increase.");
            if (weights[i] == weights[i - 1])
                continue;
            falls++;
            leastFall = Math.Min(leastFall, weights[i - 1] - weights[i]);
        }
    }

    bool IMaxOfPieces.SuitsAnyProx => true;

    /// <summary>A pool needs a fall of the weights, and a stiffness has room for two pools.</summary>
    int IBlockwise.BlockSize => falls <= 2 ? Size : 0;

    internal override Traits Traits => ofMagnitudes
        ? Traits.Norm
        : Traits.ConvexFunction | Traits.Prox | Traits.MaxOfAffine | (weights[^1] >= 0 ? Traits.Increasing : 0);

    internal override double Value(ReadOnlySpan<double> x)
    {
        Sort(x);
        return -Vec.Dot(weights, keys);
    }

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        double value = Value(x);
        for (int i = 0; i < order.Length; i++)
            gradient[order[i]] = Sign(x[order[i]]) * weights[i];
        return value;
    }

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        Span<double> means = Pool(v, step);
        for (int i = 0, pool = 0; i < order.Length; i++)
        {
            pool += i == poolEnds[pool] ? 1 : 0;
            u[order[i]] = ofMagnitudes && means[pool] <= 0 ? 0 : Sign(v[order[i]]) * means[pool];
        }
    }

    public void Stiffness(int block, ReadOnlySpan<double> v, double step, BlockStiffness stiffness)
    {
        Span<double> means = Pool(v, step);
        for (int pool = 0, first = 0; pool < means.Length; first = poolEnds[pool++])
        {
            int count = poolEnds[pool] - first;
            bool isZero = ofMagnitudes && means[pool] < 0;
            if (count == 1 && !isZero)
                continue;
            double[] members = stiffness.FirstWeight == 0 ? stiffness.First : stiffness.Second;
            foreach (int j in order.AsSpan(first, count))
                (stiffness.Diagonal[j], members[j]) = (1, isZero ? 0 : Sign(v[j]));
            if (!isZero && members == stiffness.First)
                stiffness.FirstWeight = -1.0 / count;
            else if (!isZero)
                stiffness.SecondWeight = -1.0 / count;
        }
    }

    /// <summary>A piece is an order, with signs. Its neighbours swap two adjacent values, or flip one sign.</summary>
    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        double value = Gradient(x, slope), cost = double.NaN;
        int rivals = 0;
        bool isCrowded = false;
        for (int i = 0; i < order.Length; i++)
        {
            bool maySwap = MaySwap(i, eta), mayFlip = MayFlip(i, eta);
            if (!maySwap && !mayFlip)
                continue;
            isCrowded |= IsNearNext(i - 1, eta) || IsNearNext(maySwap ? i + 1 : i, eta);
            cost = rivals == 0 ? judge.Cost(slope, 0) : cost;
            if (maySwap && rivals++ < MaxTrials)
                cost = Keep(Swapped(slope, order[i], order[i + 1], x), value, x, judge, cost, slope);
            if (mayFlip && rivals++ < MaxTrials)
                cost = Keep(Flipped(slope, order[i]), value, x, judge, cost, slope);
        }

        if (rivals <= 1 && !isCrowded)
            return true;
        Keep(FavouredByStep(x, eta, judge), value, x, judge, cost, slope);
        return false;
    }

    private protected override void Prepare(Binding binding)
    {
        Require.Length(weights.Length, Size, nameof(weights), "the number of values is");
        (keys, order) = (new double[Size], new int[Size]);
        (trial, move, poolEnds) = (new double[Size], new double[Size], new int[Size]);
    }

    /// <summary>Takes the candidate as the slope if it costs less; returns the lower cost.</summary>
    private static double Keep(
        double[] candidate, double value, ReadOnlySpan<double> x, PieceJudge judge, double cost, Span<double> slope)
    {
        double other = judge.Cost(candidate, value - Vec.Dot(candidate, x));
        if (!(other < cost))
            return cost;
        candidate.CopyTo(slope);
        return other;
    }

    private double Sign(double entry) => ofMagnitudes && entry < 0 ? -1 : 1;

    private void Sort(ReadOnlySpan<double> x)
    {
        for (int j = 0; j < order.Length; j++)
            (keys[j], order[j]) = (-Sign(x[j]) * x[j], j);
        keys.AsSpan().Sort(order.AsSpan());
    }

    /// <summary>Sorts, lowers by the weights, and pools what is then out of order. Returns the means.</summary>
    private Span<double> Pool(ReadOnlySpan<double> v, double step)
    {
        Sort(v);
        Span<double> means = trial;
        int pools = 0;
        for (int i = 0; i < order.Length; i++)
        {
            double mean = -keys[i] - step * weights[i];
            for (int first = i; pools > 0 && means[pools - 1] < mean; pools--)
            {
                int earlier = pools > 1 ? poolEnds[pools - 2] : 0;
                mean += (means[pools - 1] - mean) * (first - earlier) / (i + 1 - earlier);
                first = earlier;
            }

            (means[pools], poolEnds[pools]) = (mean, i + 1);
            pools++;
        }

        return means[..pools];
    }

    private bool IsNearNext(int i, double eta) =>
        i >= 0 && i + 1 < keys.Length && leastFall * (keys[i + 1] - keys[i]) <= eta;

    private bool MaySwap(int i, double eta) => i + 1 < keys.Length
        && weights[i] > weights[i + 1]
        && (weights[i] - weights[i + 1]) * (keys[i + 1] - keys[i]) <= eta;

    private bool MayFlip(int i, double eta) => ofMagnitudes && weights[i] > 0 && -2 * weights[i] * keys[i] <= eta;

    private double[] Swapped(ReadOnlySpan<double> slope, int j, int k, ReadOnlySpan<double> x)
    {
        slope.CopyTo(trial);
        double signs = Sign(x[j]) * Sign(x[k]);
        (trial[j], trial[k]) = (signs * slope[k], signs * slope[j]);
        return trial;
    }

    private double[] Flipped(ReadOnlySpan<double> slope, int j)
    {
        slope.CopyTo(trial);
        trial[j] = -slope[j];
        return trial;
    }

    /// <summary>The top piece a little way along the step that the mean of the tied pieces gives.</summary>
    private double[] FavouredByStep(ReadOnlySpan<double> x, double eta, PieceJudge judge)
    {
        for (int first = 0, last = 0; first < order.Length; first = ++last)
        {
            while (IsNearNext(last, eta))
                last++;
            double mean = MayFlip(first, eta) ? 0 : Vec.Sum(weights.AsSpan(first..(last + 1))) / (last + 1 - first);
            for (int i = first; i <= last; i++)
                trial[order[i]] = Sign(x[order[i]]) * mean;
        }

        // No piece gains more than eta on another over this share of the step.
        judge.Move(trial, move);
        double share = eta / (2 * Vec.SumAbs(weights) * Vec.MaxAbs(move));
        Vec.Step(x, share < 1 ? share : 1, move, move);
        Gradient(move, trial);
        return trial;
    }
}
