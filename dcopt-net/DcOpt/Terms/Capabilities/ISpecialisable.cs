namespace DcOpt;

/// <summary>A term that is solved in another form than the one written.</summary>
internal interface ISpecialisable
{
    /// <summary>An equivalent unbound term, for x of this shape.</summary>
    Term Specialise(Shape shape);
}

internal static partial class TermCapabilities
{
    /// <summary>The form in which to solve with a term, once the shape of x is known.</summary>
    public static Term Specialise(this Term term, Shape shape) => (term as ISpecialisable)?.Specialise(shape) ?? term;
}
