namespace DcOpt.Modelling;

/// <summary>
/// The entries of an expression as rows of a graph, with the last axis fastest. A complex entry takes two rows.
/// </summary>
internal readonly record struct Entries(AffineForm Form, bool IsComplex = false)
{
    /// <summary>The rows of one entry.</summary>
    public int Width => IsComplex ? 2 : 1;

    public int Count => Form.Size / Width;

    /// <summary>The value of all rows, if they are one constant.</summary>
    public double? Common => Form is { IsConstant: true, Offsets: null } ? Form.CommonOffset : null;

    public AffineForm Real => IsComplex ? Part(0) : Form;

    public AffineForm Imaginary => IsComplex ? Part(1) : AffineForm.Constant(0, Count);

    public static implicit operator Entries(AffineForm form) => new(form);

    public static Entries FromParts(AffineForm real, AffineForm imaginary) =>
        new(AffineForm.Interleave(real, imaginary), true);

    /// <summary>The same numbers, as complex ones if that is wanted.</summary>
    public Entries Promoted(bool toComplex) => toComplex && !IsComplex ? FromParts(Form, Imaginary) : this;

    public Entries Times(double factor) => this with { Form = Form.Times(factor) };

    public Entries Slice(int first, int count) => this with { Form = Form.Slice(first * Width, count * Width) };

    public Entries Conjugate()
    {
        if (!IsComplex)
            return this;
        double[] signs = new double[Form.Size];
        for (int row = 0; row < signs.Length; row++)
            signs[row] = row % 2 == 0 ? 1 : -1;
        return this with { Form = Form.Times(signs) };
    }

    private AffineForm Part(int offset) => Form.Gather(new Window(offset, [Count], [2]).Places());
}
