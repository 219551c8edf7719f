namespace DcOpt;

/// <summary>What a term learns about the variable when it is bound for one solve.</summary>
/// <param name="shape">The shape of x.</param>
/// <param name="bounds">Where the caller's functions may be evaluated.</param>
/// <param name="startSize">The largest magnitude in the start.</param>
internal sealed class Binding(Shape shape, Limits? bounds = null, double startSize = 0)
{
    private readonly Dictionary<Term, Term> copies = [];

    public Shape Shape { get; } = shape;

    public Limits? Bounds { get; } = bounds;

    public double StartSize { get; } = startSize;

    /// <summary>The variables in x, if the problem was written in expressions.</summary>
    public VariableLayout? Layout { get; init; }

    /// <summary>The size that finite differences assume of an entry near zero.</summary>
    public double Unit => StartSize is > 0 and < 1 ? StartSize : 1;

    /// <summary>Whether the caller's functions have been found to round to single precision.</summary>
    public bool RoundsToSingles
    {
        get => field || Original?.RoundsToSingles == true;
        set;
    }

    /// <summary>Whether a function has shown kinks, so that the engine for those has taken over.</summary>
    public bool HasKinks
    {
        get => field || Original?.HasKinks == true;
        set;
    }

    /// <summary>The evaluations so far that a <see cref="KinkWatch"/> has found suspect.</summary>
    public SignsOfKinks SignsOfKinks => Original?.SignsOfKinks ?? (field ??= new());

    /// <summary>
    /// Among kinks, the value of the objective over its change, which its rounding in a slope follows.
    /// </summary>
    public double ValueOverChange
    {
        get => Original?.ValueOverChange ?? field;
        set;
    }

    /// <summary>Whether a Hessian that the caller gave has proved wrong, so that a costly one stands in.</summary>
    public bool HasWrongHessian { get; set; }

    /// <summary>The binding of the same problem as the caller wrote it, if this one is derived from it.</summary>
    public Binding? Original { get; init; }

    /// <summary>Values of the smooth part computed so far, those for finite differences included.</summary>
    public long Evaluations { get; set; }

    /// <summary>Gradients of the smooth part computed so far.</summary>
    public long Gradients { get; set; }

    /// <summary>The work of inner solves so far that <see cref="Gradients"/> does not show, in evaluations.</summary>
    public double HiddenWork { get; private set; }

    public void AddHiddenWork(double evaluations) => (Original ?? this).HiddenWork += evaluations;

    /// <summary>A bound copy of a term. Problems built on one binding share the copy, and so its caches.</summary>
    public Term Shared(Term term) => copies.TryGetValue(term, out Term? bound) ? bound : copies[term] = term.Bind(this);
}
