namespace DcOpt;

/// <summary>
/// The last few steps and gradient changes, and the two-loop product with their inverse Hessian (Nocedal 1980).
/// </summary>
internal sealed class Lbfgs
{
    // A pair is kept only if the cosine between its step and its change exceeds this.
    private const double LeastCosine = 1e-12;

    // A ring of pairs, with one slot more than the memory for the pair being written.
    private readonly double[][] steps, changes;
    private readonly double[] inverseCurvatures, coefficients;
    private int next;

    public Lbfgs(int size, int? pairs = null)
    {
        int slots = (pairs ?? MemoryFor(size)) + 1;
        steps = new double[slots][];
        changes = new double[slots][];
        inverseCurvatures = new double[slots];
        coefficients = new double[slots];
        for (int i = 0; i < slots; i++)
        {
            steps[i] = GC.AllocateUninitializedArray<double>(size);
            changes[i] = GC.AllocateUninitializedArray<double>(size);
        }
    }

    public int Count { get; private set; }

    /// <summary>Where to write the next step.</summary>
    public Span<double> Step => steps[next];

    /// <summary>Where to write the next change of gradient.</summary>
    public Span<double> Change => changes[next];

    /// <summary>sᵀy / yᵀy for the newest pair.</summary>
    public double Scale { get; private set; }

    public void Clear() => Count = 0;

    /// <summary>Keeps the pair just written, unless it shows no positive curvature.</summary>
    public bool TryKeep()
    {
        double curvature = Vec.Dot(Step, Change);
        double squaredChange = Vec.Dot(Change, Change);
        bool isPositive = curvature > LeastCosine * Math.Sqrt(squaredChange) * Vec.Norm(Step);
        if (!isPositive || !double.IsFinite(1 / curvature + curvature / squaredChange))
            return false;
        inverseCurvatures[next] = 1 / curvature;
        Scale = curvature / squaredChange;
        next = (next + 1) % steps.Length;
        Count = Math.Min(Count + 1, steps.Length - 1);
        return true;
    }

    /// <summary>Multiplies by the inverse Hessian built on a diagonal; if empty, on <see cref="Scale"/>.</summary>
    public void Apply(Span<double> v, ReadOnlySpan<double> diagonal)
    {
        for (int age = 1; age <= Count; age++)
        {
            int i = SlotOf(age);
            coefficients[i] = inverseCurvatures[i] * Vec.Dot(steps[i], v);
            Vec.AddScaled(-coefficients[i], changes[i], v);
        }

        if (diagonal.IsEmpty)
            Vec.Scale(Scale, v);
        else
            Vec.Multiply(v, diagonal, v);
        for (int age = Count; age >= 1; age--)
        {
            int i = SlotOf(age);
            Vec.AddScaled(coefficients[i] - inverseCurvatures[i] * Vec.Dot(changes[i], v), steps[i], v);
        }
    }

    /// <summary>The pairs to keep. Small problems can afford many, and with dear callables they need them.</summary>
    private static int MemoryFor(int size) => size switch
    {
        <= 50 => 60,
        <= 200 => 30,
        <= 20_000 => 10,
        _ => 6,
    };

    /// <summary>The newest pair has age 1.</summary>
    private int SlotOf(int age) => (next - age + steps.Length) % steps.Length;
}
