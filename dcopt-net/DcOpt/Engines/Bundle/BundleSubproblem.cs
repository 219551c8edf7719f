namespace DcOpt;

/// <summary>
/// The step of the bundle method: minimise over d the largest of the cuts gᵢᵀd − eᵢ, less ξᵀd, plus P(x + d), the
/// penalties of linearised rows and ‖d‖²/2t. It is solved in the dual, by Newton steps that are each a simplex QP.
/// </summary>
internal sealed class BundleSubproblem(ProxPart simple, int size)
{
    private const int MaxNewtonSteps = 25, MaxIdleSteps = 2;

    private readonly SimplexQp qp = new();
    private readonly SquareMatrix hessian = new();
    private readonly List<Entry> entries = [];
    private readonly double[] forward = new double[size], probe = new double[size], image = new double[size];
    private double[] weights = [], previous = [], slopes = [], linear = [];
    private int cuts;

    /// <summary>x + d.</summary>
    public double[] Landing { get; } = new double[size];

    public double[] Step { get; } = new double[size];

    /// <summary>The weight of each cut, then the multiplier of each side of a row.</summary>
    public ReadOnlySpan<double> Weights => weights.AsSpan(0, entries.Count);

    public void Clear()
    {
        entries.Clear();
        cuts = 0;
    }

    /// <summary>Cuts come before rows.</summary>
    public void AddCut(double[] slope, double error, double weight)
    {
        Add(new(slope, 1, error, -1, 0), weight);
        cuts++;
    }

    /// <summary>One side of a row; the two sides of a row are added one after the other.</summary>
    public void AddSide(double[] slope, double sign, double offset, int row, double mu, double weight) => Add(new(slope, sign, offset, row, mu), weight);

    /// <summary>Returns the dual value; without rows, that is the decrease which the model predicts.</summary>
    public double Solve(ReadOnlySpan<double> x, ReadOnlySpan<double> xi, double t)
    {
        int count = entries.Count;
        Span<double> w = weights.AsSpan(0, count), old = previous.AsSpan(0, count), gradient = slopes.AsSpan(0, count);
        if (Vec.Sum(w[..cuts]) is double sum and > 0)
            Vec.Scale(1 / sum, w[..cuts]);
        else
            w[cuts - 1] = 1;
        double value = Evaluate(x, xi, t), lowest = value, leastPromised = double.PositiveInfinity;
        for (int step = 0, idle = 0; step < MaxNewtonSteps && idle < MaxIdleSteps && !SolveScope.ShouldStop(); step++)
        {
            if (step == 0 || !simple.IsEmpty)
                BuildHessian(t);
            for (int i = 0; i < count; i++)
                linear[i] = gradient[i] - Vec.Dot(hessian.Row(i), w);
            w.CopyTo(old);
            qp.Solve(hessian, linear, cuts, w);
            Vec.Subtract(w, old, linear);
            double promised = -Vec.Dot(gradient, linear), before = value;
            for (int halving = 0; (value = Evaluate(x, xi, t)) > before && Vec.Dot(gradient, linear) > 0.5 * Math.Abs(promised) && halving < 30; halving++)
            {
                Vec.AddScaled(1, old, w);
                Vec.Scale(0.5, w);
            }

            if (!(promised > 1e-6 * Vec.Dot(Step, Step) / t) || (simple.IsEmpty && step == 1))
                break;

            // At the level of rounding the steps keep promising the same decrease, and never deliver it.
            idle = lowest - value > 1e-3 * promised || promised < 0.5 * leastPromised ? 0 : idle + 1;
            (lowest, leastPromised) = (Math.Min(lowest, value), Math.Min(leastPromised, promised));
        }

        return value;
    }

    private void Add(Entry entry, double weight)
    {
        entries.Add(entry);
        Vec.Grow(ref weights, entries.Count);
        Vec.Grow(ref previous, entries.Count);
        Vec.Grow(ref slopes, entries.Count);
        Vec.Grow(ref linear, entries.Count);
        weights[entries.Count - 1] = weight;
    }

    /// <summary>The negated dual function, its gradient, and the step that goes with the weights.</summary>
    private double Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> xi, double t)
    {
        Vec.Scale(-1, xi, image);
        for (int i = 0; i < entries.Count; i++)
        {
            if (weights[i] != 0)
                Vec.AddScaled(weights[i] * entries[i].Sign, entries[i].Slope, image);
        }

        Vec.Step(x, -t, image, forward);
        simple.Prox(forward, t, Landing);
        Vec.Subtract(Landing, x, Step);
        double value = -(simple.Change(x, Landing) + Vec.Dot(image, Step) + Vec.Dot(Step, Step) / (2 * t));
        for (int i = 0; i < entries.Count; i++)
        {
            Entry entry = entries[i];
            double net = entry.Mu * (weights[i] - (Partner(i) is >= 0 and int other ? weights[other] : 0));
            slopes[i] = entry.Offset - entry.Sign * Vec.Dot(entry.Slope, Step) + net;
            value += weights[i] * (entry.Offset + net / 2);
        }

        return value;
    }

    private int Partner(int i) =>
        i < cuts ? -1 : i > cuts && entries[i - 1].Row == entries[i].Row ? i - 1 : i + 1 < entries.Count && entries[i + 1].Row == entries[i].Row ? i + 1 : -1;

    /// <summary>t·G·prox'·Gᵀ. The derivative of a prox that is not separable is taken by differences.</summary>
    private void BuildHessian(double t)
    {
        hessian.Resize(0);
        hessian.Resize(entries.Count);
        for (int i = 0; i < entries.Count; i++)
        {
            double[] slope = entries[i].Slope;
            for (int j = 0; simple.IsSeparable && j < slope.Length; j++)
                image[j] = simple.IsEmpty || simple.IsFree(j, Landing[j]) ? slope[j] : 0;
            if (!simple.IsSeparable)
            {
                double h = 1e-6 * Math.Max(Vec.MaxAbs(forward), 1e-100) / Math.Max(Vec.MaxAbs(slope), 1e-100);
                Vec.Step(forward, h, slope, probe);
                simple.Prox(probe, t, image);
                Vec.Subtract(image, Landing, image);
                Vec.Scale(1 / h, image);
            }

            for (int k = 0; k <= i; k++)
                hessian[i, k] = t * entries[i].Sign * entries[k].Sign * Vec.Dot(image, entries[k].Slope) - (k == Partner(i) ? entries[i].Mu : 0);
            hessian[i, i] += entries[i].Mu + (simple.IsSeparable ? 0 : 1e-9 * t * Vec.Dot(slope, slope));
        }

        hessian.Mirror();
    }

    private readonly record struct Entry(double[] Slope, double Sign, double Offset, int Row, double Mu);
}
